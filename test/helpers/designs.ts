import { readDesign } from '../../rtl/design/read-yaml.ts';
import { makeSource } from '../../support/text.ts';

export function design(text) {
  return readDesign(makeSource(text, 'd.yaml'));
}

/** Its status signal comes straight from a shared unit, whose select depends on the state alone. */
export const UNREGISTERED_STATUS = `kensa: 1
name: limiter
inputs: { a: 8, reg: 8 }
registers:
  A: { width: 8, in: a, load: take }
  B: { width: 8, in: reg, load: take }
  R: { width: 8, in: M, load: keep }
muxes:
  M: { width: 8, in: [A, B, "8'd200"], select: pick }
units:
  CMP: { width: 1, op: [ugt, sgt], in: [M, "8'd100"], select: how }
outputs: { out: R }
status: { big: CMP }
controller:
  inputs: [start]
  outputs: [done]
  reset: idle
  transitions:
    - { from: first, to: end, when: { big: 1 }, set: { done: 0, pick: 0, how: 0, keep: 1 } }
    - { from: first, to: second, set: { done: 0, take: 0 } }
    - { from: idle, to: idle, when: { start: 0 }, set: { done: 0, keep: 0 } }
    - { from: idle, to: first, set: { done: 0, take: 1 } }
    - { from: second, to: end, when: { big: 1 }, set: { done: 0, pick: 1, how: 1, keep: 1 } }
    - { from: second, to: third, when: { big: 0 }, set: { done: 0, pick: X } }
    - { from: third, to: end, set: { done: 0, pick: 2, keep: 1 } }
    - { from: end, to: idle, set: { done: 1, keep: 0 } }
`;
