import { type StatusSequence, transitionsTaken } from '../../controllers/sequence.ts';
import type { Design } from '../../rtl/design/design.ts';
import { MEASURE_NAMES, MEASURES, type XfillResult } from '../testability/xfill.ts';
import type { FillScore, Measured } from '../../rtl/xfill/study.ts';
import { countText, percentText, plural, pointsText } from '../../support/text.ts';
import { EFRT_IN_FULL } from '../flow/texts.ts';
import { barChart, scatterChart, type ScatterPoint } from './charts.ts';
import { controlTable, visitCounts } from './design-views.ts';
import { columns, type Content, figures, markup, note, section } from './markup.ts';
import { page } from './page.ts';

/** Shows how one measure is spread over the random fills. */
export function histogram(
  measure: (typeof MEASURES)[number],
  distribution: NonNullable<XfillResult['distribution']>,
): Content {
  const name = MEASURE_NAMES[measure];
  const { min, max, histogram: counts } = distribution[measure];
  if (min === max) return [markup`<h3>${name}</h3>`, note(`It is ${pointsText(min)} for every fill.`)];
  const bars = counts.map(
    (count, bin) => [pointsText(min + ((bin + 0.5) * (max - min)) / counts.length), count] as const,
  );
  return [markup`<h3>${name}</h3>`, barChart({ x: name, y: 'fills' }, bars)];
}

/** Plots one measure of the fault-simulated fills against their coverage. */
export function correlationPlot(
  samples: readonly (FillScore & Measured)[],
  correlation: NonNullable<XfillResult['correlation']>,
  measure: keyof typeof MEASURE_NAMES,
  model: 'stuckAt' | 'transition',
): Content {
  const y = model === 'stuckAt' ? 'stuck-at coverage' : 'transition coverage';
  const r = correlation[measure][model];
  const title = `${MEASURE_NAMES[measure]} and ${y}`;
  if (r === null) return [markup`<h3>${title}</h3>`, note('One of them is the same for every fill.')];
  const points = samples.map((sample): ScatterPoint => ({ at: [sample[measure], sample[model]] }));
  return [
    markup`<h3>${title}: r = ${r.toFixed(2)}</h3>`,
    scatterChart({ x: MEASURE_NAMES[measure], y: `${y} %` }, points),
  ];
}

function scatterPlots({ samples, correlation }: XfillResult): Content {
  if (!correlation) {
    return note(
      'Pass --correlate M to fault-simulate M of the fills, and see how well each measure foretells coverage.',
    );
  }
  return (['refinedEfrt', 'efrt', 'estimate', 'testableRatio', 'executions'] as const).map((measure) =>
    columns(
      correlationPlot(samples, correlation, measure, 'stuckAt'),
      correlationPlot(samples, correlation, measure, 'transition'),
    ),
  );
}

export function xfillPage(original: Design, sequence: StatusSequence, result: XfillResult): string {
  const { design, distribution, trials } = result;
  const visits = visitCounts(design, transitionsTaken(design.controller, sequence));
  return page(
    design.name,
    'X-fill of the control signals',
    figures([
      {
        label: EFRT_IN_FULL,
        value: percentText(result.efrt),
        detail: distribution && `${percentText(distribution.efrt.mean)} for the mean random fill`,
      },
      {
        label: 'Refined EFRT',
        value: percentText(result.refinedEfrt),
        detail: distribution && `${percentText(distribution.refinedEfrt.mean)} for the mean random fill`,
      },
      { label: 'Testable ratio', value: percentText(result.testableRatio) },
      {
        label: 'X values',
        value: countText(result.dontCares),
        detail: `under ${plural(sequence.length, 'cycle')}`,
      },
      {
        label: 'Controller area',
        value: countText(Math.round(result.controllerArea)),
        detail: 'two-input NANDs',
      },
    ]),
    distribution && [
      section(
        'Random fills',
        `How the measures are spread over ${plural(trials.length, 'random fill')}.`,
        columns(...MEASURES.toReversed().map((measure) => histogram(measure, distribution))),
      ),
      section('Measures against coverage', undefined, scatterPlots(result)),
    ],
    section('The chosen fill', undefined, controlTable(original, design, visits)),
  );
}
