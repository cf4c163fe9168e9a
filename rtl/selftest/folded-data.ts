import { RUNS } from '../../gates/simulate/tracer.ts';
import { lowestOne } from '../../support/bits.ts';
import { range, sum } from '../../support/collections.ts';
import { channelMask, stateFromSeed, statesFrom } from './lfsr.ts';
import type { PatternSource, SelfTestPlan, Weight } from './plan.ts';
import { weighted } from './stimulus.ts';

// A test is folded by laying its replays side by side, eight at a time. A data input is then one byte in
// each folded cycle, with a bit for each run. Rows of such bytes are worked on as 32-bit words.

export function foldedLength({ pass, cycles }: SelfTestPlan): number {
  return Math.min(cycles, Math.ceil(cycles / pass.length / RUNS) * pass.length);
}

export function fold(cycle: number, { pass }: SelfTestPlan): { folded: number; run: number } {
  const replay = Math.floor(cycle / pass.length);
  return { folded: Math.floor(replay / RUNS) * pass.length + (cycle % pass.length), run: replay % RUNS };
}

/** The data patterns of plans, folded. It keeps the LFSR's output for the last seed. */
export class FoldedData {
  /** The bytes in a row. */
  readonly stride: number;
  private readonly source: PatternSource;
  /** For each stage of the LFSR, the row of the channels that it feeds. For each gate, the row of its bits. */
  private readonly stageRows: Int32Array[];
  private readonly gateRows: Int32Array[];
  private unfolded: { key: string; channels: Int32Array; gates: Int32Array } | undefined;

  constructor(source: PatternSource) {
    const { bits, lfsr, gates } = source;
    this.source = source;
    this.stride = 4 * Math.ceil(bits.length / 4);
    this.stageRows = range(lfsr.width).map((stage) => this.row((bit) => +bits[bit].channel.includes(stage)));
    this.gateRows = gates.map((_, gate) => this.row((bit) => +(bits[bit].gate === gate)));
  }

  bytesOf(plan: SelfTestPlan): Uint8Array {
    const words = this.stride / 4;
    const { channels, gates } = this.unfoldedFor(plan);
    const [even, high] = (['even', 'high'] as const).map((weight) => this.runsWith(weight, plan));
    const result = new Int32Array(foldedLength(plan) * words);
    for (let cycle = 0; cycle < plan.cycles; cycle++) {
      const { folded, run } = fold(cycle, plan);
      for (let word = 0; word < words; word++) {
        const bits = weighted(
          channels[cycle * words + word] << run,
          gates[cycle * words + word] << run,
          even[word],
          high[word],
        );
        result[folded * words + word] |= bits & (0x01010101 << run);
      }
    }
    return new Uint8Array(result.buffer);
  }

  /** The number of phases divides eight, so a run is in the same phase in every round. */
  private runsWith(weight: Weight, { phases }: SelfTestPlan): Int32Array {
    const byPort = phases[0].map((_, port) =>
      sum(range(RUNS).map((run) => +(phases[run % phases.length][port] === weight) << run)),
    );
    return this.row((bit) => byPort[this.source.bits[bit].port]);
  }

  private row(byteOf: (bit: number) => number): Int32Array {
    const bytes = new Uint8Array(this.stride);
    for (let bit = 0; bit < this.source.bits.length; bit++) bytes[bit] = byteOf(bit);
    return new Int32Array(bytes.buffer);
  }

  private unfoldedFor({ seed, cycles }: SelfTestPlan): { channels: Int32Array; gates: Int32Array } {
    const key = `${seed} ${cycles}`;
    if (this.unfolded?.key === key) return this.unfolded;
    const { lfsr } = this.source;
    const words = this.stride / 4;
    const gateMasks = this.source.gates.map(channelMask);
    const [channels, gates] = [new Int32Array(cycles * words), new Int32Array(cycles * words)];
    statesFrom(lfsr, stateFromSeed(lfsr, seed), cycles).forEach((state, cycle) => {
      for (let stages = state | 0; stages !== 0; stages &= stages - 1) {
        addRow(channels, cycle, this.stageRows[lowestOne(stages)]);
      }
      gateMasks.forEach((mask, gate) => (state & mask) === mask && addRow(gates, cycle, this.gateRows[gate]));
    });
    this.unfolded = { key, channels, gates };
    return this.unfolded;
  }
}

function addRow(rows: Int32Array, index: number, row: Int32Array): void {
  for (let word = 0; word < row.length; word++) rows[index * row.length + word] ^= row[word];
}
