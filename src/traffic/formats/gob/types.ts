// Go's encoding/gob, as far as a fakerpc log needs it. A stream describes its own types, in values of these.

export type Value = number | string | Buffer | Value[] | Struct;
export type Struct = { [field: string]: Value | undefined };
export type Fields = readonly (readonly [name: string, type: number])[];
export type Type = { readonly fields: Fields } | { readonly item: number };

export const BOOL = 1;
export const INT = 2;
export const UINT = 3;
export const FLOAT = 4;
export const BYTES = 5;
export const STRING = 6;
export const WIRE_TYPE = 16;

const ARRAY = 17;
const COMMON = 18;
const SLICE = 19;
const STRUCT = 20;
const FIELD = 21;
const FIELDS = 22;
const MAP = 23;
const OPAQUE = 24;

export function struct(fields: Readonly<Record<string, number>>): Type {
  return { fields: Object.entries(fields) };
}

export const BUILT_IN: ReadonlyMap<number, Type> = new Map([
  [
    WIRE_TYPE,
    struct({ ArrayT: ARRAY, SliceT: SLICE, StructT: STRUCT, MapT: MAP, GobT: OPAQUE, BinaryT: OPAQUE, TextT: OPAQUE }),
  ],
  [ARRAY, struct({ CommonType: COMMON, Elem: INT, Len: INT })],
  [COMMON, struct({ Name: STRING, Id: INT })],
  [SLICE, struct({ CommonType: COMMON, Elem: INT })],
  [STRUCT, struct({ CommonType: COMMON, Field: FIELDS })],
  [FIELD, struct({ Name: STRING, Id: INT })],
  [FIELDS, { item: FIELD }],
  [MAP, struct({ CommonType: COMMON, Key: INT, Elem: INT })],
  [OPAQUE, struct({ CommonType: COMMON })],
]);
