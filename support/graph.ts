export type Ordering = { readonly order: number[] } | { readonly loop: number[] };

const UNSEEN = 0;
const OPEN = 1;
const DONE = 2;

/**
 * Orders the nodes 0 to count - 1 so that each follows its inputs, or finds a loop, listed in the direction
 * that signals flow. The cones of `first` come first. It keeps its own stack, so depth is no limit.
 */
export function topologicalOrder(
  count: number,
  inputsOf: (node: number) => ArrayLike<number>,
  first: readonly number[] = [],
): Ordering {
  const state = new Uint8Array(count);
  const visited = new Int32Array(count);
  const order: number[] = [];
  const path: number[] = [];
  for (let index = 0; index < first.length + count; index++) {
    const root = index < first.length ? first[index] : index - first.length;
    if (state[root] === UNSEEN) path.push(root);
    while (path.length > 0) {
      const node = path[path.length - 1];
      const inputs = inputsOf(node);
      state[node] = OPEN;
      while (visited[node] < inputs.length && state[inputs[visited[node]]] === DONE) visited[node]++;
      if (visited[node] === inputs.length) {
        state[node] = DONE;
        order.push(node);
        path.pop();
        continue;
      }
      const input = inputs[visited[node]];
      if (state[input] === OPEN) return { loop: [input, ...path.slice(path.indexOf(input) + 1).reverse()] };
      path.push(input);
    }
  }
  return { order };
}
