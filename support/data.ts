import { createHash } from 'node:crypto';

// Plain data as JSON text, for Redis and for checkpoints. A typed array is {"$": its type, "base64": its bytes},
// in little-endian order. No other class survives, so what is read is never code.

const ARRAYS = { Uint8Array, Int32Array, Float64Array };

export function encodeData(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) => {
    if (!ArrayBuffer.isView(item)) return item;
    return {
      $: item.constructor.name,
      base64: Buffer.from(item.buffer, item.byteOffset, item.byteLength).toString('base64'),
    };
  });
}

/** Throws if the text is not such data. */
export function decodeData(text: string): unknown {
  return JSON.parse(text, (_, item: { $?: string; base64?: unknown } | null) => {
    if (typeof item?.base64 !== 'string' || !Object.hasOwn(ARRAYS, item.$ ?? '')) return item;
    return new ARRAYS[item.$ as keyof typeof ARRAYS](
      new Uint8Array(Buffer.from(item.base64, 'base64')).buffer,
    );
  });
}

export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
