import { cached } from '../../support/collections.ts';
import type { Slot } from './graph-builder.ts';
import type { Target } from './memory/targets.ts';
import type { Variable } from './memory/variables.ts';

/** A piece of syntax in one inlined call. It is the same object in every pass, so it can keep what they learn. */
export class Site {
  /** Of a declaration. */
  variable: Variable | undefined;
  /** Of a loop: what each pointer may point to when it comes round. */
  readonly carried = new Map<Slot, readonly Target[]>();
  private readonly children = new Map<object, Site>();

  at(syntax: object): Site {
    return cached(this.children, syntax, () => new Site());
  }
}
