export { setArrays, setCircuit } from './circuit';
export { screenFaults, simulateCycles, startSequence } from './cycles';
export { setModel } from './faults';
export { countExposed, traceWindow } from './trace';
export { simulateGroup, workDone } from './sequential';

/** The first byte that the kernel does not use for itself. */
export function freeMemory(): usize {
  return __heap_base;
}
