import { bestBy, indexMap, reachableFrom } from '../../support/collections.ts';
import type { Design } from '../design/design.ts';
import { type Element, signalName } from '../design/elements.ts';
import { plainName } from '../design/user-module.ts';
import { sourcesOf } from '../design/wiring.ts';
import type { CoreUnderTest } from '../selftest/core-under-test.ts';

/** Tells the blocks of a module that only holds the instances `names`. A signal lies in that of the nearest register behind it. */
export function blocksOf({ elements }: Design, names: readonly string[]): CoreUnderTest['blocks'] {
  const places = indexMap(elements.map(signalName));
  const ownerOf = ({ name }: Element): string | undefined => {
    const owners = names.filter((own) => name.startsWith(`${plainName(own)}_`));
    return owners.length > 0 ? bestBy(owners, ({ length }) => length) : undefined;
  };
  const indexOf = (signal: string): number => {
    const behind = reachableFrom([places.get(signal)!], (index) =>
      ownerOf(elements[index]) ? [] : sourcesOf(elements[index].inputs.flat()),
    );
    // Two blocks may share an input, which is named after the first.
    const owned = [...behind].map((index) => elements[index]).filter(ownerOf);
    const nearest = owned.find(({ kind }) => kind !== 'input') ?? owned[0];
    return nearest ? names.indexOf(ownerOf(nearest)!) : 0;
  };
  return { names, indexOf };
}
