import type { Position } from '../../support/diagnostics.ts';
import type { Context } from './context.ts';

/** Only this many earlier accesses are compared, so that a long sum stays linear. */
const LOOK_BACK = 200;

/**
 * Call this before operands that C may evaluate in any order. It gives a function that evaluates one more of
 * them, and warns if that and the earlier ones touch the same object, and one of them changes it.
 */
export function inOpenOrder(context: Context): <Result>(at: Position, evaluate: () => Result) => Result {
  const { history } = context.memory;
  const start = history.length;
  return (at, evaluate) => {
    const middle = history.length;
    const result = evaluate();
    const earlier = history.slice(Math.max(start, middle - LOOK_BACK), middle);
    const clash = history
      .slice(middle, middle + LOOK_BACK)
      .find((late) =>
        earlier.some(
          ({ cell, depth, writes }) =>
            cell === late.cell &&
            (writes || late.writes) &&
            Math.max(depth, late.depth) > context.frames.length,
        ),
      );
    if (clash?.cell.name) {
      context.graph.at = at;
      context.warn(
        `C leaves open the order in which these operands use '${clash.cell.name}', so gcc may give another result`,
        'Make the call a statement of its own.',
      );
    }
    return result;
  };
}
