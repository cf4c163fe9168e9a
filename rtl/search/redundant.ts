import { lineName } from '../../gates/faults/faults.ts';
import type { MissionFaults, SelfTesting } from '../../gates/mission/faults.ts';
import { SafeProver } from '../../gates/mission/safe.ts';

/**
 * Finds the faults on redundant logic, which synthesis removes, so that the search spends nothing on them. A verdict is
 * kept under the name of its line, which mostly stays from trial to trial. One that goes astray only misleads the search.
 */
export class RedundantFaults {
  private readonly known = new Map<string, boolean>();

  /** Returns those of some faults that show in no state at all. */
  async among(circuit: SelfTesting, mission: MissionFaults, faults: readonly number[]): Promise<Set<number>> {
    const keys = new Map(
      faults.map((fault) => [fault, `${lineName(circuit.netlist, fault >> 1)} ${fault & 1}`]),
    );
    const fresh = faults.filter((fault) => !this.known.has(keys.get(fault)!));
    const proven =
      fresh.length > 0 ? await new SafeProver(circuit, mission).proveRedundant(fresh) : undefined;
    for (const fault of fresh) this.known.set(keys.get(fault)!, proven!.has(fault));
    return new Set(faults.filter((fault) => this.known.get(keys.get(fault)!)));
  }
}
