import type { YosysModule } from '../../gates/formats/read-yosys-json.ts';
import type { SelfTesting } from '../../gates/mission/faults.ts';
import { range } from '../../support/collections.ts';
import type { Source } from '../../support/diagnostics.ts';
import { dataInputs, dataOutputs, type Design } from '../design/design.ts';
import { expandUnits } from '../design/expand.ts';
import { importModule } from '../import/import.ts';
import { lowerDesign } from '../lower/lower.ts';
import { registerNets } from '../selftest/lower.ts';
import { originOf } from '../selftest/plan.ts';
import type { SelfTest } from '../selftest/self-test.ts';
import type { EditJob } from './job.ts';
import { renamePort } from './model.ts';

/** The gates of a written text, as Yosys reads it afresh. */
export interface ReadBack {
  readonly circuit: SelfTesting;
  readonly design: Design;
  /** The flip-flops of the MISR. */
  readonly misr: readonly number[];
}

/** The importer keeps some names of ports for itself. */
const PORT = 'kensa_port_';

/**
 * Elaborates `NAME_selftest` as any module would be. Its reset counts as data, as the test drives that of the core.
 * `wrapper` is the part of the text that holds the test logic.
 */
export async function readBack(
  job: EditJob,
  selfTest: SelfTest,
  text: Source,
  wrapper: Source,
): Promise<ReadBack> {
  const rename = (module: YosysModule): void =>
    Object.keys(module.ports).forEach((name) => renamePort(module, name, PORT + name));
  const elaboration = await job.elaborate(
    text,
    rename,
    ['async2sync t:$adff*', 'opt_clean'],
    `${job.sources.top}_selftest`,
  );
  const imported = importModule(elaboration, { reset: 'none', blackBoxes: job.options.blackBoxes });
  const design = withOrigins(imported.design, selfTest, wrapper);
  // The digits of a comparator are then the gates that its observation points read.
  const netlist = lowerDesign(expandUnits(design, { comparators: true }));
  // The first input of a lowered design is its own reset, which nothing reads here.
  const inputs = ['', ...dataInputs(design).flatMap(({ name, width }) => range(width).map(() => name))];
  const outputs = dataOutputs(design).flatMap(({ name, wiring }) => wiring.map(() => name));
  const placesOf = (names: readonly string[], nets: readonly { name: string }[]): number[] =>
    range(names.length).filter((place) => nets.some(({ name }) => PORT + name === names[place]));
  const { reset, test, done, pass, bus, integration } = selfTest;
  const testOutputs = placesOf(outputs, [done, pass, ...bus.outputs]);
  const quiet = placesOf(inputs, bus.inputs);
  const circuit = {
    netlist,
    reset: placesOf(inputs, [reset])[0],
    resetLevel: +!integration.activeLowReset,
    test: placesOf(inputs, [test])[0],
    quiet,
    bus: quiet,
    done: placesOf(outputs, [done])[0],
    pass: placesOf(outputs, [pass])[0],
    functional: range(outputs.length).filter((place) => !testOutputs.includes(place)),
  };
  return { circuit, design, misr: registerNets(netlist, selfTest.misr) };
}

/** An element on a line of the wrapper belongs to the part of the test logic whose net that line defines. */
function withOrigins(design: Design, { nets, core }: SelfTest, wrapper: Source): Design {
  const parts = new Map(nets.made.map(({ name, part }) => [name, part]));
  let part = originOf('protocol');
  const byLine = new Map(
    wrapper.text.split('\n').map((line, index) => {
      const defined = /(\w+) <?= /.exec(line)?.[1] ?? '';
      part = parts.get(defined) ?? part;
      return [`${wrapper.file}:${index + 1}`, part];
    }),
  );
  const taken = new Set(design.elements.map(({ name }) => name));
  const elements = design.elements.map((element) => {
    const partOf =
      (element.kind === 'register' ? parts.get(element.name) : undefined) ??
      byLine.get(element.lines?.[0] ?? '');
    const name = element.name.replace(new RegExp(`^${core.instance}_(?=\\D)`), '');
    return partOf ? { ...element, partOf } : { ...element, name: taken.has(name) ? element.name : name };
  });
  return { ...design, elements };
}
