import { indexMap, range, unique } from '../../support/collections.ts';
import { placeOfLine } from '../faults/faults.ts';
import type { Netlist } from '../netlist/netlist.ts';
import type { Patterns } from '../patterns/patterns.ts';
import type { Grading } from './grade.ts';
import { simulate } from './sequential.ts';

/** `not excited`: the line never has the value, or makes the transition, that the fault spoils. */
export type MissCause = 'not excited' | 'not seen' | 'only X';

/** Why each undetected fault of a sequence from an unknown state was missed. */
export function explainMisses(
  netlist: Netlist,
  patterns: Patterns,
  { faults, model, firstDetection, potential }: Omit<Grading, 'detections'>,
): Map<number, MissCause> {
  const missed = range(faults.length).filter((index) => firstDetection[index] < 0);
  const nets = missed.map((index) => placeOfLine(netlist, faults[index] >> 1).net);
  const columns = indexMap(unique(nets));
  const { values, width } = simulate({ ...netlist, outputs: Int32Array.from(columns.keys()) }, patterns);
  const isExcited = (stuck: number, column: number): boolean => {
    for (let at = column; at < values.length; at += width) {
      if (values[at] === 1 - stuck && (model === 'stuck-at' || values[at - width] === stuck)) return true;
    }
    return false;
  };
  return new Map(
    missed.map((index, place): [number, MissCause] => {
      const excited = isExcited(faults[index] & 1, columns.get(nets[place])!);
      return [faults[index], potential[index] ? 'only X' : excited ? 'not seen' : 'not excited'];
    }),
  );
}
