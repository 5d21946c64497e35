// The page imports this file too, so it holds no code of Node's.

export const CONTINUE = 100;
export const SWITCHING_PROTOCOLS = 101;
export const OK = 200;
export const CREATED = 201;
export const NO_CONTENT = 204;
export const NOT_MODIFIED = 304;
export const UNAUTHORIZED = 401;
export const FORBIDDEN = 403;
export const NOT_FOUND = 404;

export function isInformational(status: number): boolean {
  return status < 200;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

/** Any 3xx, a 304 too. */
export function isRedirection(status: number): boolean {
  return status >= 300 && status < 400;
}

/** A 4xx or a 5xx. */
export function isError(status: number): boolean {
  return status >= 400;
}

export function isServerError(status: number): boolean {
  return status >= 500;
}
