import { transitionsByState } from '../../controllers/controller.ts';
import { intersects } from '../../controllers/cubes.ts';
import { fail } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { plural } from '../../support/text.ts';
import { builtSettings, controlTables, type TableRow } from './control-table.ts';
import { controllerInputs, type Design, elementsOfKind, evaluationOrder, type Settings } from './design.ts';
import { evaluate } from './operators.ts';
import { wiringReader } from './wiring.ts';

/** Every signal in one cycle, before its clock edge. */
export interface Snapshot {
  readonly state: number;
  readonly conditions: string;
  readonly controls: readonly number[];
  /** By element. */
  readonly values: readonly bigint[];
  readonly outputs: readonly bigint[];
}

type Reader = ReturnType<typeof wiringReader>;

/** A cycle simulator that starts just after reset. Values are unsigned. */
class DesignSimulator {
  private readonly design: Design;
  private readonly settings: Settings;
  private readonly order: number[];
  private readonly leaving: number[][];
  private readonly earlyRows: readonly TableRow[];
  private readonly readers: Reader[][];
  private readonly statusReaders: Reader[];
  private readonly outputReaders: Reader[];
  private values: bigint[];
  private state: number;

  constructor(design: Design) {
    this.design = design;
    this.settings = builtSettings(design);
    this.order = evaluationOrder(design);
    this.leaving = transitionsByState(design.controller);
    this.earlyRows = controlTables(design).early.rows;
    this.readers = design.elements.map(({ inputs }) => inputs.map(wiringReader));
    this.statusReaders = design.status.map(({ wiring }) => wiringReader(wiring));
    this.outputReaders = design.outputs.map(({ wiring }) => wiringReader(wiring));
    this.values = design.elements.map(({ value = 0n }) => value);
    this.state = design.controller.reset;
  }

  /** One clock cycle. `inputs` has the data inputs and the controller's; one that is left out is 0. */
  step(inputs: ReadonlyMap<string, bigint>): Snapshot {
    const { elements, controller } = this.design;
    elements.forEach(({ kind, name, width }, index) => {
      if (kind === 'input') this.values[index] = BigInt.asUintN(width, inputs.get(name) ?? 0n);
    });
    const conditions = this.conditions(inputs);
    const { state, values } = this;
    const [taken] = this.leaving[state].filter((index) =>
      intersects(controller.transitions[index].when, conditions),
    );
    const controls = this.settings[taken];
    this.settle(controls);
    this.values = elements.map(({ kind, control }, index) => {
      const loads = kind === 'register' && (control === undefined || controls[control] === 1);
      return loads ? this.readers[index][0](values) : values[index];
    });
    this.state = controller.transitions[taken].to;
    return { state, conditions, controls, values, outputs: this.outputReaders.map((read) => read(values)) };
  }

  private conditions(inputs: ReadonlyMap<string, bigint>): string {
    const given = controllerInputs(this.design).map((name) => (inputs.get(name) ? 1 : 0));
    const read = (): string =>
      [...given, ...this.statusReaders.map((status) => status(this.values))].join('');
    // The first pass is right for the status signals that the early selects may depend on.
    this.settle(this.settings[this.leaving[this.state][0]]);
    const early = this.earlyRows.find(({ state, when }) => state === this.state && intersects(when, read()));
    if (early) this.settle(this.settings[early.transition]);
    return read();
  }

  private settle(controls: readonly number[]): void {
    for (const index of this.order) {
      const element = this.design.elements[index];
      const choice = element.control === undefined ? 0 : controls[element.control];
      const readers = this.readers[index];
      this.values[index] = element.operators
        ? evaluate(
            element.operators[choice],
            element,
            readers.map((read) => read(this.values)),
          )
        : readers[choice](this.values);
    }
  }
}

export const DEFAULT_MAX_CYCLES = 100_000;

export interface CallOptions {
  /** Default 100,000. */
  readonly maxCycles?: number;
  readonly onCycle?: (snapshot: Snapshot) => void;
}

export interface CallResult {
  /** Negative where the port is signed and its top bit is set. */
  readonly outputs: Record<string, bigint>;
  /** From the cycle of `start` up to that of `done`. */
  readonly cycles: number;
}

/** Resets a design, raises `start` for one cycle with the given inputs, and waits for `done`. */
export function callDesign(
  design: Design,
  inputs: Readonly<Record<string, bigint>>,
  options: CallOptions = {},
): CallResult {
  const { maxCycles = DEFAULT_MAX_CYCLES, onCycle } = options;
  const done = design.controls.findIndex(({ name }) => name === 'done');
  if (done < 0 || !controllerInputs(design).includes('start')) {
    fail(`${design.name} cannot be called`, "Give its controller the input 'start' and the output 'done'.");
  }
  const ports = checkedInputs(design, inputs);
  const simulator = new DesignSimulator(design);
  for (let cycles = 0; cycles <= maxCycles; cycles++) {
    const snapshot = simulator.step(ports.set('start', BigInt(cycles === 0)));
    onCycle?.(snapshot);
    if (snapshot.controls[done] === 1) return { outputs: namedOutputs(design, snapshot), cycles };
  }
  return fail(
    `${design.name} is not done after ${plural(maxCycles, 'cycle')}`,
    'Check the inputs, or raise --max-cycles.',
  );
}

function checkedInputs(design: Design, inputs: Readonly<Record<string, bigint>>): Map<string, bigint> {
  const data = elementsOfKind(design, 'input');
  const flags = controllerInputs(design).filter((name) => name !== 'start');
  const widths = new Map(
    [...data, ...flags.map((name) => ({ name, width: 1 }))].map(({ name, width }) => [name, width]),
  );
  for (const [name, value] of Object.entries(inputs)) {
    const width =
      widths.get(name) ?? fail(`${design.name} has no input '${name}'`, suggest(name, widths.keys()));
    if (value !== BigInt.asUintN(width, value) && value !== BigInt.asIntN(width, value)) {
      fail(`${value} does not fit input '${name}'`, `Give a value of ${plural(width, 'bit')}.`);
    }
  }
  const missing = data.filter(({ name }) => !Object.hasOwn(inputs, name)).map(({ name }) => name);
  if (missing.length > 0) {
    fail(`no value for ${missing.join(', ')}`, `Give each input one, as in ${missing[0]}=5.`);
  }
  return new Map(Object.entries(inputs));
}

function namedOutputs({ outputs, signedPorts }: Design, snapshot: Snapshot): Record<string, bigint> {
  return Object.fromEntries(
    outputs.map(({ name, wiring }, index) => {
      const value = snapshot.outputs[index];
      return [name, signedPorts.includes(name) ? BigInt.asIntN(wiring.length, value) : value];
    }),
  );
}
