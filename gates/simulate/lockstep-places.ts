import type { Xag } from './xag.ts';

/**
 * Gives each node, and the one that is always X, a place for its value. A gate takes over the place of one whose
 * fanouts have all been evaluated, so that the values of a large circuit stay in the processor's cache. Sources and
 * sinks have a place to themselves, each in a row.
 */
export function valuePlaces(xag: Xag): { places: Int32Array; count: number } {
  const { nodes, inputs, flipFlops, outputs, operands } = xag;
  const firstGate = 1 + inputs + flipFlops;
  const firstSink = nodes - flipFlops - outputs;
  const lastFanout = new Int32Array(nodes + 1);
  for (let slot = 2 * firstGate; slot < 2 * nodes; slot++) lastFanout[operands[slot] >> 1] = slot >> 1;
  const places = new Int32Array(nodes + 1);
  let count = 0;
  for (let node = 0; node <= nodes; node++) {
    if (node >= firstGate && node < firstSink) continue;
    places[node] = count++;
    lastFanout[node] = nodes;
  }
  const free: number[] = [];
  for (let node = firstGate; node < firstSink; node++) {
    const a = operands[2 * node] >> 1;
    const b = operands[2 * node + 1] >> 1;
    if (lastFanout[a] === node) free.push(places[a]);
    if (lastFanout[b] === node && b !== a) free.push(places[b]);
    places[node] = free.pop() ?? count++;
    if (lastFanout[node] === 0) free.push(places[node]);
  }
  return { places, count };
}
