// The fault-free machine over a block of up to 127 clock cycles, and the screening of faults against it.
// In `good`, lane t is cycle t of the block, from 1; lane 0 is the cycle before the block.

import {
  allLanes,
  clearDifferences,
  difference,
  events,
  firstDataPin,
  firstFlipFlop,
  firstGate,
  firstOutput,
  flipFlopCount,
  good,
  hasLane,
  inputCount,
  literalOf,
  NODE_B,
  NODE_FANOUT,
  NODE_FANOUT_END,
  nodeCount,
  noLanes,
  recordOf,
  scheduleFanout,
  scratch,
  setLane,
  siteLiteral,
  storeValue,
  sweep,
  touched,
} from './circuit';
import { FAULT_DRIVEN, FAULT_SITE, FAULT_STARTS, FAULT_STATE_LENGTH, isTransition } from './faults';

export let blockCycles: i32 = 0;
/** The number, in the whole sequence, of the cycle in lane 1. */
export let blockStart: i32 = 0;

export function startSequence(): void {
  blockCycles = 0;
  blockStart = 0;
  memory.fill(good + 32, 0, literalOf(nodeCount - 1));
}

/** `patterns` and `state` hold one byte a value, 0, 1 or 2 for X. The state is advanced in place. */
export function simulateCycles(patterns: usize, cycles: i32, state: usize): void {
  keepLastCycle();
  blockStart += blockCycles;
  blockCycles = cycles;
  for (let cycle = 1; cycle <= cycles; cycle++) {
    const row = patterns + (cycle - 1) * inputCount;
    for (let i = 0; i < inputCount; i++) drive(1 + i, load<u8>(row + i), cycle);
    for (let i = 0; i < flipFlopCount; i++) drive(firstFlipFlop + i, load<u8>(state + i), cycle);
    sweep(scratch, firstGate, nodeCount);
    for (let i = 0; i < flipFlopCount; i++) {
      const pin = scratch + literalOf(firstDataPin + i);
      store<u8>(state + i, 2 - (load<u8>(pin) & 1) - (load<u8>(pin, 16) & 2));
    }
  }
  sweep(good, firstGate, nodeCount);
  // Before power-on even the constants count as unknown, so that no transition fault has a history.
  if (blockStart === 0) forgetLaneZero();
}

function keepLastCycle(): void {
  for (let rail = good + 32; rail < good + literalOf(firstGate); rail += 16) {
    const last = hasLane(rail, blockCycles);
    v128.store(rail, noLanes());
    store<u8>(rail, last);
  }
}

function forgetLaneZero(): void {
  for (let rail = good + 32; rail < good + literalOf(nodeCount); rail += 16)
    store<u8>(rail, load<u8>(rail) & ~1);
}

function drive(node: i32, value: u8, cycle: i32): void {
  const literal = literalOf(node);
  storeValue(scratch + literal, i32x4.splat(-i32(value === 1)), i32x4.splat(-i32(value === 0)));
  if (value < 2) setLane(good + literal + (value === 1 ? 0 : 16), cycle);
}

/** Each lane takes the value of the lane before it. */
function delayed(lanes: v128): v128 {
  const carry = i64x2.shuffle(noLanes(), i64x2.shr_u(lanes, 63), 0, 2);
  return v128.or(i64x2.shl(lanes, 1), carry);
}

/** The cycles in which a fault changes its line, while the rest of the machine is fault-free. */
export function excitedCycles(site: i32): v128 {
  const literal = good + siteLiteral(site);
  const one = v128.load(literal);
  const zero = v128.load(literal ^ 16);
  if (!isTransition) return v128.not(zero);
  return v128.or(v128.andnot(one, delayed(one)), v128.andnot(delayed(zero), zero));
}

function cyclesOfBlock(): v128 {
  const low = blockCycles >= 63 ? -2 : ((2 as i64) << blockCycles) - 2;
  const high = blockCycles < 64 ? 0 : ((2 as i64) << (blockCycles - 64)) - 1;
  return i64x2(low, high);
}

/** The lanes in which a change of one operand is not blocked by the other. */
function passes(node: i32, slot: i32): v128 {
  const record = recordOf(node);
  if (slot === 2 || load<usize>(record, NODE_B) & 1) return allLanes();
  return v128.not(v128.load(good + (load<usize>(record + ((1 - slot) << 2)) ^ 16)));
}

/** The one node that reads a node, or 0 if it has more readers or none. */
function soleReader(node: i32): i32 {
  const record = recordOf(node);
  const fanout = load<usize>(record, NODE_FANOUT);
  if (load<usize>(record, NODE_FANOUT_END) !== fanout + 16 || popcnt(load<u64>(fanout, 8)) !== 1) return 0;
  const reader = (load<i32>(fanout) << 3) + (ctz(load<u64>(fanout, 8)) as i32);
  return load<i32>(recordOf(reader)) >> 5 === load<i32>(recordOf(reader), NODE_B) >> 5 ? 0 : reader;
}

/**
 * The cycles in which any change at a stem may reach an output or a D pin. It propagates a single rail,
 * "may differ", which errs only towards yes. Cycles that are settled stop being followed.
 */
function reachOfStem(stem: i32): v128 {
  let open = cyclesOfBlock();
  let log = touched;
  let last = stem >> 6;
  storeTaint(stem, open, log);
  log += 4;
  last = max(last, lastWordOf(stem));
  for (let word = stem >> 6; word <= last; word++) {
    const address = events + (word << 3);
    for (let bits = load<u64>(address); bits !== 0; bits = load<u64>(address)) {
      store<u64>(address, bits & (bits - 1));
      const node = (word << 6) + (ctz(bits) as i32);
      const taint = v128.and(open, taintOf(node));
      if (!v128.any_true(taint)) continue;
      if (node >= firstOutput) {
        open = v128.andnot(open, taint);
        continue;
      }
      storeTaint(node, taint, log);
      log += 4;
      last = max(last, lastWordOf(node));
    }
  }
  clearDifferences(log);
  return v128.andnot(cyclesOfBlock(), open);
}

function lastWordOf(node: i32): i32 {
  const end = load<usize>(recordOf(node), NODE_FANOUT_END);
  return end > load<usize>(recordOf(node), NODE_FANOUT) ? load<i32>(end - 16) >> 3 : 0;
}

function storeTaint(node: i32, taint: v128, log: usize): void {
  storeValue(difference + literalOf(node), taint, taint);
  store<usize>(log, difference + literalOf(node));
  scheduleFanout(events, recordOf(node));
}

function taintOf(node: i32): v128 {
  const a = v128.load(difference + load<usize>(recordOf(node)));
  const b = v128.load(difference + (load<usize>(recordOf(node), NODE_B) & ~1));
  return v128.or(v128.and(a, v128.or(b, passes(node, 0))), v128.and(b, passes(node, 1)));
}

/** `reachOfStem` for any node, through its fanout-free region. `scratch` remembers stems: reach, then a flag. */
function reachOf(start: i32, excited: v128): v128 {
  let lanes = excited;
  let node = start;
  for (let reader = soleReader(node); reader !== 0 && v128.any_true(lanes); reader = soleReader(node)) {
    lanes = v128.and(lanes, passes(reader, i32(load<i32>(recordOf(reader)) >> 5 !== node)));
    node = reader;
  }
  if (node >= firstOutput || !v128.any_true(lanes)) return lanes;
  const memo = scratch + literalOf(node);
  if (!load<u8>(memo, 16)) storeValue(memo, reachOfStem(node), allLanes());
  return v128.and(lanes, v128.load(memo));
}

/** Copies to `active` the faults of a list that this block can affect, and returns how many they are. */
export function screenFaults(list: usize, count: i32, active: usize): i32 {
  let kept = 0;
  memory.fill(scratch + 32, 0, literalOf(nodeCount - 1));
  for (let i = 0; i < count; i++) {
    const fault = load<usize>(list + (i << 2));
    const site = load<i32>(fault, FAULT_SITE);
    const excited = v128.and(excitedCycles(site), cyclesOfBlock());
    const starts = reachOf(site >> 3, v128.and(excited, passes(site >> 3, (site >> 1) & 3)));
    v128.store(fault, starts, FAULT_STARTS);
    if (v128.any_true(starts) || load<i32>(fault, FAULT_STATE_LENGTH) || load<i32>(fault, FAULT_DRIVEN)) {
      store<usize>(active + (kept++ << 2), fault);
    }
  }
  return kept;
}
