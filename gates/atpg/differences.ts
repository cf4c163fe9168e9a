import { nodeOfSite } from '../netlist/nodes.ts';
import type { Circuit } from './circuit.ts';

/** Those of some faults that may fare differently under the tests in the first two lanes of `rails`. `sites` is by fault. */
export function nearDifferences(
  circuit: Circuit,
  rails: Int32Array,
  faults: Int32Array,
  sites: Int32Array,
): number[] {
  const isNear = reachingDifferences(circuit, differingNodes(circuit.nodes, rails));
  const { launchOffset = 0 } = circuit;
  const near: number[] = [];
  for (let index = 0; index < faults.length; index++) {
    const node = nodeOfSite(sites[faults[index]]);
    if (isNear[node] || isNear[node - launchOffset]) near.push(faults[index]);
  }
  return near;
}

function differingNodes(nodes: number, rails: Int32Array): Uint8Array {
  const differs = new Uint8Array(nodes + 1);
  for (let node = 1; node < nodes; node++) {
    const one = rails[8 * node];
    const zero = rails[8 * node + 4];
    differs[node] = ((one ^ (one >> 1)) | (zero ^ (zero >> 1))) & 1;
  }
  return differs;
}

/** The nodes that reach, or are, a node with an operand that differs. */
function reachingDifferences({ nodes, operands }: Circuit, differs: Uint8Array): Uint8Array {
  const reaches = new Uint8Array(nodes + 1);
  for (let node = nodes - 1; node > 0; node--) {
    const a = operands[2 * node] >> 1;
    const b = operands[2 * node + 1] >> 1;
    if (reaches[node] | differs[a] | differs[b]) reaches[node] = reaches[a] = reaches[b] = 1;
  }
  return reaches;
}
