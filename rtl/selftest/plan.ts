import { RESET, type StatusSequence } from '../../controllers/sequence.ts';
import { codeCube, type Cover, TwoLevelTable } from '../../gates/netlist/two-level.ts';
import { bitsFor } from '../../support/bits.ts';
import { range, sum } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { dataInputs, type Design, observedWires } from '../design/design.ts';
import { type Channel, type Lfsr, LFSR_16, lfsrFor, phaseShifter, stateFromSeed } from './lfsr.ts';

/** How often an input's bits are 1: 1/2, 1/16 or 15/16. */
export const WEIGHTS = ['even', 'low', 'high'] as const;
export type Weight = (typeof WEIGHTS)[number];

/** The choices that make up a power-on test. */
export interface SelfTestPlan {
  /** What the ROM holds. It starts with a reset, and is replayed. */
  readonly pass: StatusSequence;
  readonly cycles: number;
  readonly seed: number;
  /** For each phase, the weight of each data input. Replay r is in phase r modulo their number, a power of two. */
  readonly phases: readonly (readonly Weight[])[];
}

/** One data input bit: a channel of the phase shifter, which a weighted phase mostly overrides. */
export interface PatternBit {
  readonly port: number;
  readonly channel: Channel;
  /** Which of the `gates` lets the channel through in a weighted phase. */
  readonly gate: number;
}

export interface PatternSource {
  readonly lfsr: Lfsr;
  readonly bits: readonly PatternBit[];
  /** Each is the AND of three stages, so it is high in one cycle of eight. All inputs share them. */
  readonly gates: readonly (readonly number[])[];
}

export const WEIGHT_GATES = 8;

export function patternSource(design: Design): PatternSource {
  const ports = dataInputs(design);
  const count = sum(ports.map(({ width }) => width));
  const lfsr = lfsrFor(count);
  const channels = [...phaseShifter(lfsr, count)];
  const bits = ports.flatMap(({ width }, port) =>
    range(width).map((bit) => ({ port, channel: channels.pop()!, gate: (bit + port) % WEIGHT_GATES })),
  );
  const stages = new Random(lfsr.width).shuffled(range(lfsr.width));
  const gates = range(WEIGHT_GATES).map((gate) =>
    range(3).map((index) => stages[(3 * gate + index) % lfsr.width]),
  );
  return { lfsr, bits, gates };
}

export interface Rom {
  readonly addressWidth: number;
  /** The reset, then each condition. */
  readonly columns: readonly Cover[];
  /** What each step then reads, column by column. Free bits take the values that make the logic smallest. */
  readonly words: readonly (readonly number[])[];
}

function sequenceRom(pass: StatusSequence, conditions: number): Rom {
  const addressWidth = Math.max(1, bitsFor(pass.length));
  const table = new TwoLevelTable(pass.map((_, address) => codeCube(address, addressWidth)));
  const wanted = pass.map((step) => (step === RESET ? '1' : `0${step}`));
  const columns = range(1 + conditions).map((column) =>
    table.minimize(wanted.map((word) => '01'.indexOf(word[column] ?? '-'))),
  );
  return {
    addressWidth,
    columns,
    words: pass.map((_, address) => columns.map((cover) => table.valueIn(cover, address)!)),
  };
}

/** The self-test logic of a plan, as both its gates and its Verilog are made from. */
export interface SelfTest {
  readonly design: Design;
  readonly plan: SelfTestPlan;
  readonly source: PatternSource;
  readonly firstState: number;
  readonly rom: Rom;
  /** Of the counter of replays. */
  readonly replayWidth: number;
  readonly misr: Lfsr;
  /** For each input of the MISR, the outputs of the circuit under test that are XORed into it. */
  readonly compactor: readonly (readonly number[])[];
}

export function selfTestOf(design: Design, plan: SelfTestPlan): SelfTest {
  const source = patternSource(design);
  const responses = observedWires(design).length + design.controls.filter(({ isOutput }) => isOutput).length;
  return {
    design,
    plan,
    source,
    firstState: stateFromSeed(source.lfsr, plan.seed),
    rom: sequenceRom(plan.pass, design.controller.conditions.length),
    replayWidth: Math.max(
      1,
      bitsFor(Math.floor(plan.cycles / plan.pass.length) + 1),
      bitsFor(plan.phases.length),
    ),
    misr: LFSR_16,
    compactor: compactorFor(responses, LFSR_16.width),
  };
}

/**
 * Each row of responses enters in an order of its own. Errors come in regular shapes (the same bit of two
 * words, or a bit that shifts by one each cycle), which a regular wiring would let cancel.
 */
function compactorFor(responses: number, width: number): number[][] {
  const random = new Random(responses);
  const inputs = range(width).map((): number[] => []);
  const order = range(Math.ceil(responses / width)).flatMap(() => random.shuffled(range(width)));
  range(responses).forEach((response) => inputs[order[response]].push(response));
  return inputs;
}

/** The status sequence that the test applies, replays and all. */
export function appliedSequence({ plan, rom }: SelfTest): StatusSequence {
  return range(plan.cycles).map((cycle) => {
    const [reset, ...conditions] = rom.words[cycle % rom.words.length];
    return reset ? RESET : conditions.join('');
  });
}
