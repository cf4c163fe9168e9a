import { type StatusSequence, transitionsTaken } from '../../controllers/sequence.ts';
import type { Design } from '../../rtl/design/design.ts';
import { datapathDot, statesDot } from '../../rtl/design/draw.ts';
import type { Testability } from '../../rtl/testability/testability.ts';
import { range } from '../../support/collections.ts';
import { countText, percentText } from '../../support/text.ts';
import { EFRT_IN_FULL } from '../flow/texts.ts';
import { diagram } from './charts.ts';
import {
  chooser,
  describe,
  facts,
  schematicWithPanels,
  shaded,
  shadeLegend,
  sourceLines,
  symbolChart,
  visitCounts,
} from './design-views.ts';
import { type Content, figures, type Markup, note, section, table } from './markup.ts';
import { page } from './page.ts';

const ROWS_LISTED = 200;
const IN_JSON = ': see --json';

export async function testabilityPage(
  design: Design,
  sequence: StatusSequence,
  result: Testability,
): Promise<string> {
  const taken = transitionsTaken(design.controller, sequence);
  const untestableRows = result.untestable.map(({ name, kind, missing }) => [name, kind, missing]);
  return page(
    design.name,
    'testability',
    headline(result),
    section(
      'Datapath',
      'Choose an element to see its figures.',
      shadeLegend('EFRT'),
      await datapathView(design, result),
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

function headline(result: Testability): Markup {
  return figures([
    {
      label: 'Testable ratio',
      value: percentText(result.testableRatio),
      detail: `${result.testable} of ${result.total} lines and control faults`,
    },
    { label: EFRT_IN_FULL, value: percentText(result.efrt), detail: 'of the datapath' },
    {
      label: 'Refined EFRT',
      value: percentText(result.refinedEfrt),
      detail: 'by the bits and values that are seen',
    },
    {
      label: 'Traced estimate',
      value: percentText(result.estimate.stuckAt),
      detail: `${percentText(result.estimate.transition)} of transition faults`,
    },
    { label: 'Sequence', value: countText(result.cycles), detail: 'cycles' },
  ]);
}

async function datapathView(design: Design, result: Testability): Promise<Content> {
  const { elements } = design;
  const efrts = new Map(Object.entries(result.efrtByElement));
  const panels = elements.map((element) => {
    const { name, lines = [] } = element;
    const efrt: [string, Content][] = efrts.has(name)
      ? [
          ['EFRT', shaded(efrts.get(name)!)],
          ['refined EFRT', shaded(result.refinedEfrtByElement[name])],
        ]
      : [];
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
    shaded(result.refinedEfrtByElement[elements[index].name]),
  ]);
  const elementTable = table(
    ['element, weakest first', '>executions', '>EFRT', '>refined'],
    elementRows,
    ROWS_LISTED,
    IN_JSON,
  );
  const schematic = await diagram(
    datapathDot(design, ({ name }) => efrts.get(name)),
    'kensa synth --draw-datapath',
  );
  return schematicWithPanels([schematic, elementTable], panels, weakest[0] ?? 0);
}
