// 128 random fills of one cube, put straight into lanes.

import { allLanes, firstGate, good, literalOf, noLanes, storeValue } from './circuit';
import { settleTests } from './parallel';

const column: usize = memory.data(128, 16);

/**
 * Simulates the fills. `cube` has a byte for each source, and `open` lists the sources to fill, from 0. `words` has a row
 * of random words for each lane, with a bit for each of those.
 */
export function simulateFills(cube: usize, open: usize, count: i32, words: usize): void {
  for (let node = 1; node < firstGate; node++) {
    const value = load<u8>(cube + node - 1);
    storeValue(
      good + literalOf(node),
      value === 1 ? allLanes() : noLanes(),
      value === 0 ? allLanes() : noLanes(),
    );
  }
  const stride = ((count + 31) >> 5) << 2;
  for (let first = 0; first < count; first += 8) {
    for (let lane = 0; lane < 128; lane++) {
      store<u8>(column + lane, load<u8>(words + lane * stride + (first >> 3)));
    }
    for (let place = first; place < min(count, first + 8); place++) {
      fillSource(good + literalOf(1 + load<i32>(open + (place << 2))), place & 7);
    }
  }
  settleTests(count > 0 ? 128 : 1);
}

function fillSource(value: usize, bit: i32): void {
  for (let part = 0; part < 8; part++) {
    const lanes = i8x16.bitmask(i16x8.shl(v128.load(column + (part << 4)), 7 - bit));
    store<u16>(value + (part << 1), lanes);
    store<u16>(value + (part << 1), ~lanes, 16);
  }
}
