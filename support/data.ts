import { createHash } from 'node:crypto';

// Plain data as JSON text, for Redis and for checkpoints. A typed array is {"$": its type, "base64": its bytes},
// in little-endian order. No other class survives, so what is read is never code.

const ARRAYS: Record<string, new (memory: ArrayBufferLike) => ArrayBufferView> = {
  Uint8Array,
  Int32Array,
  Float64Array,
};

/** An array that `attach` gives a name travels apart, and has {"attached": that name} in place of its bytes. */
export function encodeData(value: unknown, attach?: (array: ArrayBufferView) => string | undefined): string {
  return JSON.stringify(value, (_, item: unknown) => {
    if (!ArrayBuffer.isView(item)) return item;
    const attached = attach?.(item);
    if (attached) return { $: item.constructor.name, attached };
    return {
      $: item.constructor.name,
      base64: Buffer.from(item.buffer, item.byteOffset, item.byteLength).toString('base64'),
    };
  });
}

/** Throws if the text is not such data. */
export function decodeData(text: string, attachments?: ReadonlyMap<unknown, ArrayBufferLike>): unknown {
  return JSON.parse(text, (_, item: { $?: string; base64?: unknown; attached?: unknown } | null) => {
    if (!item?.$ || !Object.hasOwn(ARRAYS, item.$)) return item;
    const memory =
      typeof item.base64 === 'string'
        ? new Uint8Array(Buffer.from(item.base64, 'base64')).buffer
        : attachments?.get(item.attached);
    return memory ? new ARRAYS[item.$](memory) : item;
  });
}

export function hashOf(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex').slice(0, 32);
}
