// Watched outputs: the last few of a circuit, which detect no fault but tell which faults reach them.
//
// `lanes` has 16 bytes for each: the lanes of the present group that have changed it. A fault's sightings are a row with a
// bit for each watched output, at the address in its record.

import { firstDataPin, noLanes } from './circuit';
import { FAULT_SIGHTINGS, faultAt } from './faults';

export let firstWatched: i32 = i32.MAX_VALUE;
/** No output detects a fault before this cycle. */
export let firstObservedCycle: i32 = 0;
let lanes: usize = 0;

export function setWatched(count: i32, room: usize, firstCycle: i32): void {
  firstObservedCycle = firstCycle;
  firstWatched = firstDataPin - count;
  lanes = room;
}

export function reachWatched(node: i32, changed: v128): void {
  const address = lanes + ((node - firstWatched) << 4);
  v128.store(address, v128.or(v128.load(address), changed));
}

/** Adds what a group has changed to the rows of its `live` faults, if they have any yet. */
export function recordSightings(list: usize, live: v128): void {
  for (let output = 0; output < firstDataPin - firstWatched; output++) {
    const address = lanes + (output << 4);
    if (!v128.any_true(v128.load(address))) continue;
    v128.store(address, v128.and(v128.load(address), live));
    for (let half = 0; half < 2; half++) {
      for (let bits = load<u64>(address + (half << 3)); bits !== 0; bits &= bits - 1) {
        const row = load<usize>(faultAt(list, (half << 6) + (ctz(bits) as i32)), FAULT_SIGHTINGS);
        if (row) store<u8>(row + (output >> 3), (load<u8>(row + (output >> 3)) as i32) | (1 << (output & 7)));
      }
    }
    v128.store(address, noLanes());
  }
}
