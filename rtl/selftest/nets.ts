import type { NamePool } from '../../support/names.ts';
import type { WordExpression, Net } from '../circuit/circuit.ts';
import { originOf, type BistPart } from './plan.ts';

/** Makes the nets of the BIST logic, under names that the design has not taken. */
export class NetMaker {
  /** The nets so far, in the order in which they were made and will be printed. */
  readonly made: Net[];
  private readonly names: NamePool;
  private readonly domain: number;
  private readonly suffix: string;

  constructor(names: NamePool, made: Net[] = [], domain = 0, suffix = '') {
    this.names = names;
    this.made = made;
    this.domain = domain;
    this.suffix = suffix;
  }

  /** Returns a maker whose registers run on the clock of a domain, and whose names end in `suffix`. */
  inDomain(domain: number, suffix: string): NetMaker {
    return new NetMaker(this.names, this.made, domain, suffix);
  }

  wire(part: BistPart, name: string, value: WordExpression, note?: string): Net {
    return this.port(part, this.names.claim(name + this.suffix), value, note);
  }

  /** Makes a wire under a name that is reserved for it. */
  port(part: BistPart, name: string, value: WordExpression, note?: string): Net {
    return this.add({ kind: 'wire', name, width: value.width, part: originOf(part), value, note });
  }

  register(part: BistPart, name: string, width: number, note?: string): Net {
    return this.portRegister(part, this.names.claim(name + this.suffix), width, note);
  }

  /** Makes a register under a name that is reserved for it. */
  portRegister(part: BistPart, name: string, width: number, note?: string): Net {
    const { domain } = this;
    return this.add({ kind: 'register', name, width, part: originOf(part), note, isReset: true, domain });
  }

  /** Makes `test_done` or `test_pass`. If a later stage makes those, it makes the bit that stands for it in the logic test. */
  verdictBit(part: BistPart, name: 'done' | 'pass', isStage = false): Net {
    return isStage ? this.register(part, `logic_${name}`, 1) : this.portRegister(part, `test_${name}`, 1);
  }

  /** Makes a flip-flop that is low while the BIST is idle. The test reaches the design only where two of these agree. */
  guard(part: BistPart, name: string, note?: string): Net {
    return Object.assign(this.register(part, name, 1, note), { isGuard: true });
  }

  private add(net: Net): Net {
    this.made.push(net);
    return net;
  }
}
