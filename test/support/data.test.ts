import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeData, encodeData, encodeMessage } from '../../support/data.ts';

it('bytes come back from a message as they were, at any length and offset', () => {
  const bytes = fc.oneof(fc.uint8Array({ max: 3, maxLength: 40 }), fc.uint8Array({ max: 5, maxLength: 40 }));
  fc.assert(
    fc.property(bytes, fc.nat(5), (whole, offset) => {
      const row = whole.subarray(offset);
      const words = Int32Array.from(row);
      expect(decodeData(encodeMessage({ row, words }))).toEqual({ row, words });
    }),
    { seed: 1, numRuns: 300 },
  );
});

it('a test takes two bits a value in a message, and a byte in a checkpoint', () => {
  const row = Uint8Array.of(1, 0, 2, 2, 1);
  expect(JSON.parse(encodeMessage(row))).toEqual({ $: 'Uint8Array', base64: btoa('\xa1\x01'), twoBit: 5 });
  expect(JSON.parse(encodeData(row))).toEqual({ $: 'Uint8Array', base64: btoa('\x01\x00\x02\x02\x01') });
});

it('a message whose array is not as long as it says is refused', () => {
  const text = encodeMessage(new Uint8Array(8)).replace('"twoBit":8', '"twoBit":4000000000');
  expect(() => decodeData(text)).toThrow('not as long as it says');
});
