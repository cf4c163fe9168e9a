export { setArrays, setCircuit } from './circuit';
export { keepNearDifferences } from './compare';
export { simulateCycles, startSequence } from './cycles';
export { simulateFills } from './fills';
export { gradeTests, simulateTests } from './parallel';
export { setRegions } from './regions';
export { regroupFaults, setGrouping } from './regroup';
export { screenFaults } from './screen';
export { removeDropped, setModel } from './faults';
export { setLockstep, stepLockstep } from './lockstep';
export { setTraceProgram, setTraceRow, traceBackwards, traceForwards } from './trace';
export { setWatched } from './watch';
export { simulateGroup } from './sequential';

/** The first byte that the kernel does not use for itself. */
export function freeMemory(): usize {
  return __heap_base;
}
