import { FALSE, type Literal, Logic, not, TRUE, type Word } from '../../gates/netlist/logic.ts';
import { toNetlist } from '../../gates/netlist/mapping.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { buildCover, codeCube, TwoLevelTable } from '../../gates/netlist/two-level.ts';
import { bitsFor, bitsOf } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';
import { addOrSubtract, isEqual } from '../lower/arithmetic.ts';
import type { Lfsr } from './lfsr.ts';
import type { SelfTest, Weight } from './plan.ts';

/** The parts of the self-test logic, as the origins of its gates. */
export const PARTS = [
  'lfsr',
  'phaseShifter',
  'weights',
  'inputMuxes',
  'rom',
  'counters',
  'compactor',
  'misr',
  'comparison',
] as const;
export type Part = (typeof PARTS)[number];

/**
 * The self-test logic without the circuit under test. Inputs: `rst`, `test`, the functional value of each of
 * the circuit's inputs but its reset, and its responses. Outputs: the circuit's inputs, `test_done`, `test_pass`.
 */
export function lowerSelfTest(selfTest: SelfTest, signature: bigint): Netlist {
  const builder = new SelfTestBuilder(selfTest);
  const { logic } = builder;
  const [reset, test] = [logic.input('rst'), logic.input('test')];
  const functional = builder.inputs(
    'functional',
    selfTest.source.bits.length + selfTest.rom.columns.length - 1,
  );
  const responses = builder.inputs('response', selfTest.compactor.flat().length);
  const [done, pass] = builder.register('comparison', 2);
  const rests = logic.or(reset, not(test), done);
  const { step, replay } = builder.counters(rests);
  const [restart, ...conditions] = builder.rom(step);
  const patterns = [...builder.data(replay, rests, test), ...conditions.map((bit) => logic.and(bit, test))];
  builder.enter('inputMuxes');
  const applied = patterns.map((bit, index) => logic.or(bit, logic.and(functional[index], not(test))));
  const innerReset = logic.or(reset, logic.and(test, logic.or(restart, done)));
  const residue = builder.signatureRegister(responses, rests);
  builder.enter('comparison');
  const finishes = logic.and(not(rests), builder.hasCounted(step, replay));
  const matches = isEqual(logic, residue, bitsOf(signature, residue.length));
  logic.connect(done, logic.and(not(reset), logic.or(done, finishes)));
  logic.connect(pass, logic.and(not(reset), logic.or(pass, logic.and(finishes, matches))));
  return toNetlist(logic, 'selftest', [innerReset, ...applied, done, pass]);
}

/** The compactor and the MISR. Inputs: the responses, `clear`, `show`. Outputs: the signature, while `show`. */
export function lowerAnalyser(selfTest: SelfTest): Netlist {
  const builder = new SelfTestBuilder(selfTest);
  const responses = builder.inputs('response', selfTest.compactor.flat().length);
  const [clear, show] = builder.inputs('control', 2);
  const shown = builder.signatureRegister(responses, clear).map((bit) => builder.logic.and(bit, show));
  return toNetlist(builder.logic, 'analyser', shown);
}

class SelfTestBuilder {
  readonly logic = new Logic();
  private readonly selfTest: SelfTest;

  constructor(selfTest: SelfTest) {
    this.selfTest = selfTest;
    this.enter('inputMuxes');
  }

  enter(part: Part): void {
    this.logic.origin = part;
  }

  inputs(name: string, width: number): Word {
    return range(width).map((bit) => this.logic.input(`${name}[${bit}]`));
  }

  register(part: Part, width: number, name: string = part): Word {
    this.enter(part);
    return range(width).map((bit) => this.logic.flipFlop(`${name}[${bit}]`));
  }

  counters(rests: Literal): { step: Word; replay: Word } {
    const { logic } = this;
    const { rom, replayWidth, plan } = this.selfTest;
    const step = this.register('counters', rom.addressWidth, 'step');
    const replay = this.register('counters', replayWidth, 'replay');
    const wraps = this.hasReached(step, plan.pass.length - 1);
    const count = (word: Word, carry: Literal): Word =>
      addOrSubtract(logic, word, [carry, ...bitsOf(0n, word.length - 1)], FALSE);
    this.load(step, count(step, TRUE), logic.or(rests, wraps), 0);
    this.load(replay, count(replay, wraps), rests, 0);
    return { step, replay };
  }

  hasCounted(step: Word, replay: Word): Literal {
    const { cycles, pass } = this.selfTest.plan;
    return this.logic.and(
      this.hasReached(replay, Math.floor(cycles / pass.length)),
      this.hasReached(step, cycles % pass.length),
    );
  }

  rom(step: Word): Word {
    this.enter('rom');
    const word = this.selfTest.rom.columns.map((cover) => buildCover(this.logic, cover, step));
    this.enter('inputMuxes');
    return word;
  }

  /** The data patterns, already ANDed with `test`: the weights and the input muxes share that gate. */
  data(replay: Word, rests: Literal, test: Literal): Word {
    const { logic } = this;
    const { source, firstState } = this.selfTest;
    const state = this.register('lfsr', source.lfsr.width);
    this.load(state, this.shifted(source.lfsr, state), rests, firstState);
    const inPhases = this.phaseDecoder(replay);
    return source.bits.map(({ channel, gate, port }) => {
      this.enter('phaseShifter');
      const random = channel.reduce((value, stage) => logic.xor(value, state[stage]), FALSE);
      this.enter('weights');
      const open = logic.all(source.gates[gate].map((stage) => state[stage]));
      const passes = logic.and(test, logic.or(inPhases(port, 'even'), open));
      const forced = logic.and(test, inPhases(port, 'high'), not(open));
      this.enter('inputMuxes');
      const masked = logic.and(random, passes);
      this.enter('weights');
      const bit = logic.or(masked, forced);
      this.enter('inputMuxes');
      return bit;
    });
  }

  signatureRegister(responses: Word, clear: Literal): Word {
    const { misr, compactor } = this.selfTest;
    this.enter('compactor');
    const compacted = compactor.map((members) => this.logic.parity(members.map((index) => responses[index])));
    const state = this.register('misr', misr.width);
    this.load(
      state,
      this.shifted(misr, state).map((bit, index) => this.logic.xor(bit, compacted[index])),
      clear,
      0,
    );
    return state;
  }

  private phaseDecoder(replay: Word): (port: number, weight: Weight) => Literal {
    const { phases } = this.selfTest.plan;
    const table = new TwoLevelTable(phases.map((_, phase) => codeCube(phase, bitsFor(phases.length))));
    const covers = new Map<string, Literal>();
    return (port, weight) => {
      const column = phases.map((weights) => +(weights[port] === weight));
      const literal = covers.get(column.join()) ?? buildCover(this.logic, table.minimize(column), replay);
      covers.set(column.join(), literal);
      return literal;
    };
  }

  /** A counter that runs up from 0 first has all the 1 bits of a value when it reaches that value. */
  private hasReached(counter: Word, value: number): Literal {
    return this.logic.all(counter.filter((_, bit) => (value >> bit) & 1));
  }

  private shifted({ taps }: Lfsr, state: Word): Word {
    const top = state[state.length - 1];
    return state.map((_, bit) => this.logic.xor(state[bit - 1] ?? FALSE, (taps >> bit) & 1 ? top : FALSE));
  }

  private load(register: Word, next: Word, rests: Literal, first: number): void {
    const { logic } = this;
    register.forEach((bit, i) =>
      logic.connect(bit, (first >>> i) & 1 ? logic.or(next[i], rests) : logic.and(next[i], not(rests))),
    );
  }
}
