// Critical path tracing through time, on two-valued signals: one rail of 128 lanes, 16 bytes a node.
//
// `history` has a row of values for each cycle of the window, after one for the cycle before it.
// `exposure` has 64 bytes for each slot of each node: the lanes in which it was observed at 1, at 0, just
// after rising, and just after falling. A node's spare word has a bit for each slot that has faults.

import {
  firstDataPin,
  firstFlipFlop,
  firstGate,
  firstOutput,
  flipFlopCount,
  inputCount,
  NODE_B,
  NODE_EXTRA,
  nodeCount,
  noLanes,
  recordOf,
  difference,
} from './circuit';

/** A literal's value in a row. */
function read(row: usize, literal: usize): v128 {
  return v128.xor(v128.load(row + ((literal >> 5) << 4)), i32x4.splat(((literal as i32) << 27) >> 31));
}

function include(address: usize, lanes: v128): void {
  v128.store(address, v128.or(v128.load(address), lanes));
}

function forwards(row: usize, before: usize, stimulus: usize): void {
  memory.copy(row + 16, stimulus, inputCount << 4);
  memory.copy(row + (firstFlipFlop << 4), before + (firstDataPin << 4), flipFlopCount << 4);
  const end = recordOf(nodeCount);
  let target = row + (firstGate << 4);
  for (let record = recordOf(firstGate); record < end; record += 16) {
    const flagged = load<usize>(record, NODE_B);
    const a = inline.always(read(row, load<usize>(record)));
    const b = inline.always(read(row, flagged));
    v128.store(target, flagged & 1 ? v128.xor(a, b) : v128.and(a, b));
    target += 16;
  }
}

function expose(slot: usize, seen: v128, now: v128, before: v128): void {
  const high = v128.and(seen, now);
  const low = v128.andnot(seen, now);
  include(slot, high);
  include(slot + 16, low);
  include(slot + 32, v128.andnot(high, before));
  include(slot + 48, v128.and(low, before));
}

/** Takes each node's observability from `seen`, passes it to its operands, and leaves `seen` clear. */
function backwards(row: usize, before: usize, seen: usize, exposure: usize): void {
  const gates = firstGate;
  for (let node = nodeCount - 1; node > 0; node--) {
    const lanes = v128.load(seen + (node << 4));
    if (!v128.any_true(lanes)) continue;
    const record = recordOf(node);
    const slots = exposure + node * 192;
    const wanted = load<i32>(record, NODE_EXTRA);
    v128.store(seen + (node << 4), noLanes());
    if (wanted & 4) {
      inline.always(
        expose(slots + 128, lanes, v128.load(row + (node << 4)), v128.load(before + (node << 4))),
      );
    }
    if (node < gates) {
      if (node >= firstFlipFlop) v128.store(seen + ((firstDataPin + node - firstFlipFlop) << 4), lanes);
      continue;
    }
    const left = load<usize>(record);
    const right = load<usize>(record, NODE_B);
    const a = inline.always(read(row, left));
    const b = inline.always(read(row, right));
    const passesA = right & 1 ? lanes : v128.and(lanes, b);
    const passesB = right & 1 ? lanes : v128.and(lanes, a);
    include(seen + ((left >> 5) << 4), passesA);
    include(seen + ((right >> 5) << 4), passesB);
    if (wanted & 1) inline.always(expose(slots, passesA, a, inline.always(read(before, left))));
    if (wanted & 2) inline.always(expose(slots + 64, passesB, b, inline.always(read(before, right))));
  }
}

/** An output is observed in the lanes that are in both its mask and the cycle's `valid` lanes. */
export function traceWindow(
  cycles: i32,
  stimulus: usize,
  valid: usize,
  masks: usize,
  history: usize,
  exposure: usize,
): void {
  const stride = (nodeCount as usize) << 4;
  const seen = difference;
  for (let cycle = 0; cycle < cycles; cycle++) {
    const before = history + (cycle as usize) * stride;
    forwards(before + stride, before, stimulus + ((cycle * inputCount) << 4));
  }
  for (let cycle = cycles - 1; cycle >= 0; cycle--) {
    const before = history + (cycle as usize) * stride;
    for (let node = firstOutput; node < firstDataPin; node++) {
      v128.store(
        seen + (node << 4),
        v128.and(v128.load(valid + (cycle << 4)), v128.load(masks + ((node - firstOutput) << 4))),
      );
    }
    backwards(before + stride, before, seen, exposure);
  }
  memory.fill(seen, 0, stride);
  memory.copy(history, history + (cycles as usize) * stride, stride);
}

/** For each byte of lanes, adds to a 32-bit total the number of listed exposures with a bit of `mask` set in it. */
export function countExposed(list: usize, count: i32, mask: i32, totals: usize): void {
  const wanted = i8x16.splat(mask as i8);
  const batch = memory.data(16, 16);
  for (let first = 0; first < count; first += 255) {
    let sums = noLanes();
    for (let i = first; i < min(count, first + 255); i++) {
      sums = i8x16.sub(sums, i8x16.ne(v128.and(wanted, v128.load(load<usize>(list + (i << 2)))), noLanes()));
    }
    v128.store(batch, sums);
    for (let i = 0; i < 16; i++) {
      store<i32>(totals + (i << 2), load<i32>(totals + (i << 2)) + load<u8>(batch + i));
    }
  }
}

/** Copies rows of one byte an input into one variant's byte of the stimulus. */
export function scatterRows(rows: usize, count: i32, stride: i32, width: i32, target: usize): void {
  for (let row = 0; row < count; row++) {
    const from = rows + row * stride;
    const to = target + ((row * inputCount) << 4);
    for (let input = 0; input < width; input++) store<u8>(to + (input << 4), load<u8>(from + input));
  }
}

/**
 * XORs streams into the stimulus. A record is 32 bytes: the lanes that get the stream, the input, and the address
 * of the stream, which has a bit for each cycle.
 */
export function addStreams(records: usize, count: i32, cycles: i32, stimulus: usize): void {
  for (let first = 0; first < cycles; first += 32) {
    for (let record = records; record < records + (count << 5); record += 32) {
      const lanes = v128.load(record);
      const column = stimulus + ((first * inputCount + load<i32>(record, 16)) << 4);
      for (let bits = load<i32>(load<usize>(record, 20) + (first >> 3)); bits !== 0; bits &= bits - 1) {
        const target = column + ((ctz(bits) * inputCount) << 4);
        v128.store(target, v128.xor(v128.load(target), lanes));
      }
    }
  }
}
