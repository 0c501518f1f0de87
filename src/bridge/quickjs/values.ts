import { decode, encode } from '../binary-json.js';
import type { Pointer, Wasm } from './wasm.js';

/** QuickJS could not allocate, or could not encode. Its exception has been dropped. */
export class Unrepresentable extends Error {}

/** Moves plain data in and out of one context. Views of the memory are taken anew each time, since growing detaches them. */
export class Values {
  constructor(
    private readonly wasm: Wasm,
    private readonly ctx: Pointer,
  ) {}

  allocate(bytes: number): Pointer {
    const pointer = bytes < 2 ** 31 ? this.wasm._malloc(bytes) : 0;
    if (pointer === 0) throw new Unrepresentable();
    return pointer;
  }

  free(value: Pointer): void {
    this.wasm._QTS_FreeValuePointer(this.ctx, value);
  }

  /** Takes and gives the exception that `value` stands for, if it does. */
  exception(value: Pointer): Pointer {
    if (value === 0) throw new Unrepresentable();
    return this.wasm._QTS_ResolveException(this.ctx, value);
  }

  private checked(value: Pointer): Pointer {
    const exception = this.exception(value);
    if (exception === 0) return value;
    this.free(exception);
    this.free(value);
    throw new Unrepresentable();
  }

  /** A reference of our own to the value with these bits; 0 if there is no room for it. */
  retain(bits: bigint): Pointer {
    const { wasm } = this;
    const borrowed = wasm._malloc(8);
    if (borrowed === 0) return 0;
    new DataView(wasm.HEAPU8.buffer).setBigInt64(borrowed, bits, true);
    const value = wasm._QTS_DupValuePointer(this.ctx, borrowed);
    wasm._free(borrowed);
    return value;
  }

  /** A NUL-terminated UTF-8 string, and its length without the NUL. */
  cString(text: string): [Pointer, number] {
    const bytes = Buffer.from(`${text}\0`);
    const pointer = this.allocate(bytes.length);
    this.wasm.HEAPU8.set(bytes, pointer);
    return [pointer, bytes.length - 1];
  }

  /** With `packed`, a Uint8Array is taken to be encoded already. */
  toGuest(data: unknown, packed = true): Pointer {
    const { wasm, ctx } = this;
    if (typeof data === 'number') return this.checked(wasm._QTS_NewFloat64(ctx, data));
    const parts = packed && data instanceof Uint8Array ? [data] : encode(data);
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    const pointer = this.allocate(length);
    parts.reduce((at, part) => (wasm.HEAPU8.set(part, at), at + part.length), pointer);
    const buffer = this.checked(wasm._QTS_NewArrayBuffer(ctx, pointer, length));
    const value = wasm._QTS_bjson_decode(ctx, buffer);
    this.free(buffer);
    return this.checked(value);
  }

  /** `read` gets a view of the encoded value, which is valid only during the call. */
  private encoded<T>(value: Pointer, read: (bytes: Uint8Array) => T): T {
    const { wasm, ctx } = this;
    const buffer = this.checked(wasm._QTS_bjson_encode(ctx, value));
    const length = wasm._QTS_GetArrayBufferLength(ctx, buffer);
    const pointer = wasm._QTS_GetArrayBuffer(ctx, buffer);
    this.free(buffer);
    if (pointer === 0) throw new Unrepresentable();
    try {
      return read(wasm.HEAPU8.subarray(pointer, pointer + length));
    } finally {
      wasm._free(pointer);
    }
  }

  toHost(value: Pointer): unknown {
    return this.encoded(value, decode);
  }

  toBytes(value: Pointer): Uint8Array {
    return this.encoded(value, (bytes) => bytes.slice());
  }

  /** Gives the result, which may stand for an exception. */
  call(fn: Pointer, args: Pointer[]): Pointer {
    const { wasm } = this;
    const list = this.allocate(4 * args.length + 4);
    new Uint32Array(wasm.HEAPU8.buffer, list, args.length).set(args);
    const result = wasm._QTS_Call(this.ctx, fn, wasm._QTS_GetUndefined(), args.length, list);
    wasm._free(list);
    return result;
  }

  /** Runs global code. Gives the result, which may stand for an exception. */
  evaluate(code: string, fileName: string): Pointer {
    const [[source, length], [name]] = [this.cString(code), this.cString(fileName)];
    const result = this.wasm._QTS_Eval(this.ctx, source, length, name, 0, 0);
    this.wasm._free(source);
    this.wasm._free(name);
    return result;
  }
}
