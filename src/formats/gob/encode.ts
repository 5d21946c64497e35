import type { Fields } from './types.ts';
import { BUILT_IN, type Struct, type Type, type Value, WIRE_TYPE } from './types.ts';

export interface NamedType {
  readonly id: number;
  readonly name: string;
  readonly type: Type;
}

/** A small number is its own byte. A larger one follows the negated count of its bytes. */
function uint(number: number): Buffer {
  if (number < 0x80) return Buffer.of(number);
  const hex = number.toString(16);
  const digits = Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
  return Buffer.concat([Buffer.of(0x100 - digits.length), digits]);
}

/** The lowest bit is the sign. */
function int(number: number): Buffer {
  return uint(number < 0 ? -number * 2 - 1 : number * 2);
}

function isZero(value: Value): boolean {
  return (
    value === 0 || ((typeof value === 'string' || Array.isArray(value) || Buffer.isBuffer(value)) && value.length === 0)
  );
}

/** Writes `value` as the first of `named`, after the descriptions of them all. */
export function encodeGob(named: readonly [NamedType, ...NamedType[]], value: Struct): Buffer {
  const types = new Map([...BUILT_IN, ...named.map(({ id, type }) => [id, type] as const)]);

  function write(id: number, item: Value, pieces: Buffer[]): void {
    const type = types.get(id);
    if (typeof item === 'number') {
      pieces.push(int(item));
    } else if (!type) {
      const bytes = typeof item === 'string' ? Buffer.from(item) : (item as Buffer);
      pieces.push(uint(bytes.length), bytes);
    } else if ('item' in type) {
      pieces.push(uint((item as Value[]).length));
      for (const member of item as Value[]) write(type.item, member, pieces);
    } else {
      writeFields(type.fields, item as Struct, pieces);
    }
  }

  /** Each field follows its step from the one before. Those with a zero value are left out. */
  function writeFields(fields: Fields, item: Struct, pieces: Buffer[]): void {
    let previous = -1;
    for (const [index, [name, fieldType]] of fields.entries()) {
      const field = item[name];
      if (field === undefined || isZero(field)) continue;
      pieces.push(uint(index - previous));
      write(fieldType, field, pieces);
      previous = index;
    }
    pieces.push(uint(0));
  }

  function message(id: number, item: Value): Buffer[] {
    const pieces = [int(id)];
    write(id < 0 ? WIRE_TYPE : id, item, pieces);
    const body = Buffer.concat(pieces);
    return [uint(body.length), body];
  }

  const descriptions = named.flatMap(({ id, name, type }) => {
    const CommonType = { Name: name, Id: id };
    if ('item' in type) return message(-id, { SliceT: { CommonType, Elem: type.item } });
    return message(-id, { StructT: { CommonType, Field: type.fields.map(([Name, Id]) => ({ Name, Id })) } });
  });
  return Buffer.concat([...descriptions, ...message(named[0].id, value)]);
}
