import { type StatusSequence, transitionsTaken } from '../../controllers/sequence.ts';
import type { Design } from '../../rtl/design/design.ts';
import { datapathDot, statesDot } from '../../rtl/design/draw.ts';
import type { Testability } from '../../rtl/testability/testability.ts';
import { type Distribution, MEASURE_NAMES, MEASURES, type XfillResult } from '../../rtl/xfill/xfill.ts';
import { bestBy, range } from '../../support/collections.ts';
import { countText, percentText, plural } from '../../support/text.ts';
import { type DesignPoint, unitsText } from '../explore.ts';
import { barChart, diagram, scatterChart, type ScatterPoint } from './charts.ts';
import {
  chooser,
  controlTable,
  describe,
  facts,
  schematicWithPanels,
  shaded,
  shadeLegend,
  sourceLines,
  symbolChart,
  visitCounts,
} from './design-views.ts';
import { columns, type Content, figures, type Markup, markup, note, section, table } from './markup.ts';
import { page } from './page.ts';

const ROWS_LISTED = 200;
const IN_JSON = ': see --json';

export async function testabilityPage(
  design: Design,
  sequence: StatusSequence,
  result: Testability,
): Promise<string> {
  const { elements, controller } = design;
  const taken = transitionsTaken(controller, sequence);
  const efrts = new Map(Object.entries(result.efrtByElement));
  const panels = elements.map((element) => {
    const { name, lines = [] } = element;
    const efrt: [string, Content][] = efrts.has(name) ? [['EFRT', shaded(efrts.get(name)!)]] : [];
    return {
      name,
      body: [
        note(describe(element)),
        facts([['executions', result.executions[name]], ...efrt]),
        sourceLines(design, lines),
      ],
    };
  });
  const weakest = range(elements.length)
    .filter((index) => efrts.has(elements[index].name))
    .sort((a, b) => efrts.get(elements[a].name)! - efrts.get(elements[b].name)!);
  const elementRows = weakest.map((index) => [
    chooser(elements[index].name, index),
    result.executions[elements[index].name],
    shaded(efrts.get(elements[index].name)!),
  ]);
  const untestableRows = result.untestable.map(({ name, kind, missing }) => [name, kind, missing]);
  const elementTable = table(
    ['element, weakest first', '>executions', '>EFRT'],
    elementRows,
    ROWS_LISTED,
    IN_JSON,
  );
  const schematic = await diagram(
    datapathDot(design, ({ name }) => efrts.get(name)),
    'kensa synth --draw-datapath',
  );
  return page(
    design.name,
    'testability',
    figures([
      {
        label: 'Testable ratio',
        value: percentText(result.testableRatio),
        detail: `${result.testable} of ${result.total} lines and control faults`,
      },
      { label: 'EFRT', value: percentText(result.efrt), detail: 'of the datapath' },
      {
        label: 'Traced estimate',
        value: percentText(result.estimate.stuckAt),
        detail: `${percentText(result.estimate.transition)} of transition faults`,
      },
      { label: 'Sequence', value: countText(result.cycles), detail: 'cycles' },
    ]),
    section(
      'Datapath',
      'Choose an element to see its figures.',
      shadeLegend('EFRT'),
      schematicWithPanels([schematic, elementTable], panels, weakest[0] ?? 0),
    ),
    section(
      'Not testable',
      undefined,
      untestableRows.length > 0
        ? table(['line or fault', 'kind', 'missing'], untestableRows, ROWS_LISTED, IN_JSON)
        : note('Nothing.'),
    ),
    section(
      'C and O symbols',
      'An element is tested in a cycle in which the inputs control it and an output observes it.',
      symbolChart(design, taken),
    ),
    section(
      'Controller',
      'How often the sequence takes each state and transition.',
      await diagram(statesDot(design, visitCounts(design, taken)), 'kensa synth --draw-states'),
    ),
  );
}

function histogram(name: string, { min, max, histogram: counts }: Distribution): Content {
  if (min === max) return [markup`<h3>${name}</h3>`, note(`It is ${min.toFixed(2)} for every fill.`)];
  const bars = counts.map(
    (count, bin) => [(min + ((bin + 0.5) * (max - min)) / counts.length).toFixed(2), count] as const,
  );
  return [markup`<h3>${name}</h3>`, barChart({ x: name, y: 'fills' }, bars)];
}

function scatterPlots({ samples, correlation }: XfillResult): Content {
  if (!correlation) {
    return note(
      'Pass --correlate M to fault-simulate M of the fills, and see how well each measure foretells coverage.',
    );
  }
  return (['efrt', 'estimate', 'testableRatio', 'executions'] as const).map((measure) =>
    columns(
      ...(['stuckAt', 'transition'] as const).map((model) => {
        const y = model === 'stuckAt' ? 'stuck-at coverage' : 'transition coverage';
        const r = correlation[measure][model];
        const points = samples.map((sample): ScatterPoint => ({ at: [sample[measure], sample[model]] }));
        const title = `${MEASURE_NAMES[measure]} and ${y}`;
        if (r === null) return [markup`<h3>${title}</h3>`, note('One of them is the same for every fill.')];
        return [
          markup`<h3>${title}: r = ${r.toFixed(2)}</h3>`,
          scatterChart({ x: MEASURE_NAMES[measure], y: `${y} %` }, points),
        ];
      }),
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
        label: 'EFRT',
        value: percentText(result.efrt),
        detail: distribution && `${percentText(distribution.efrt.mean)} for the mean random fill`,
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
        columns(
          ...MEASURES.toReversed().map((measure) => histogram(MEASURE_NAMES[measure], distribution[measure])),
        ),
      ),
      section('Measures against coverage', undefined, scatterPlots(result)),
    ],
    section('The chosen fill', undefined, controlTable(original, design, visits)),
  );
}

export function explorePage(name: string, points: readonly DesignPoint[]): string {
  const sorted = points.toSorted(
    (a, b) => +b.pareto - +a.pareto || a.latency - b.latency || a.gates - b.gates,
  );
  const [front, others] = [true, false].map((pareto) => sorted.filter((point) => point.pareto === pareto));
  const plot = (x: 'latency' | 'gates', y: 'gates' | 'stuckAt', yName: string): Markup =>
    scatterChart(
      { x, y: yName },
      front.map((point, index): ScatterPoint => ({ at: [point[x], point[y]], label: String(index + 1) })),
      others.map((point): ScatterPoint => ({ at: [point[x], point[y]] })),
    );
  const rows = sorted.map((p, index) => [
    p.pareto ? index + 1 : '',
    unitsText(p.units),
    p.binding,
    p.latency,
    countText(p.gates),
    shaded(p.stuckAt),
    shaded(p.transition),
  ]);
  const best = (
    label: string,
    score: (point: DesignPoint) => number,
    value: (point: DesignPoint) => string,
  ): Parameters<typeof figures>[0][number] => {
    const point = bestBy(front, score);
    return { label, value: value(point), detail: `${unitsText(point.units)} ${point.binding}` };
  };
  return page(
    name,
    'design space',
    figures([
      best(
        'Least latency',
        ({ latency }) => -latency,
        ({ latency }) => countText(latency),
      ),
      best(
        'Fewest gates',
        ({ gates }) => -gates,
        ({ gates }) => countText(gates),
      ),
      best(
        'Best stuck-at coverage',
        ({ stuckAt }) => stuckAt,
        ({ stuckAt }) => percentText(stuckAt),
      ),
    ]),
    section(
      'Pareto front',
      'No design beats a numbered one in latency, gates and stuck-at coverage at once. The others are grey.',
      columns(plot('latency', 'gates', 'gates'), plot('gates', 'stuckAt', 'stuck-at coverage %')),
      table(['>front', 'units', 'binding', '>latency', '>gates', '>stuck-at', '>transition'], rows),
    ),
  );
}
