/** The open faults of a task, in far less to send than their list. */
export interface OpenFaults {
  /** A bit for each fault of the circuit. */
  readonly bits: Int32Array;
  /** Without it they ascend. `faults` has them among others, and is the same for many tasks; then `ownFirst` applies. */
  readonly order?: { readonly faults: Int32Array; readonly classes: number; readonly own: number };
}

/** `count` is the number of the circuit's faults. */
export function listOf({ bits, order }: OpenFaults, count: number): Int32Array {
  const faults = new Int32Array(order?.faults.length ?? count);
  let length = 0;
  for (let index = 0; index < faults.length; index++) {
    const fault = order ? order.faults[index] : index;
    if ((bits[fault >> 5] >>> fault) & 1) faults[length++] = fault;
  }
  const open = faults.subarray(0, length);
  return order ? ownFirst(open, order.classes, order.own) : open;
}

/** Each task fills its tests from other faults than its neighbours do: first from its own residue class. */
export function ownFirst(faults: Int32Array, classes: number, own: number): Int32Array {
  const ordered = new Int32Array(faults.length);
  let count = 0;
  for (let index = 0; index < faults.length; index++) {
    if (faults[index] % classes === own) ordered[count++] = faults[index];
  }
  for (let index = 0; index < faults.length; index++) {
    if (faults[index] % classes !== own) ordered[count++] = faults[index];
  }
  return ordered;
}

/** A bit for each of so many faults, which is set if a list has it. */
export function asBits(lists: readonly Int32Array[], count: number): Int32Array {
  const bits = new Int32Array(Math.ceil(count / 32));
  for (const faults of lists) {
    for (let index = 0; index < faults.length; index++) bits[faults[index] >> 5] |= 1 << faults[index];
  }
  return bits;
}
