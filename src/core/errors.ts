export type ErrorCode =
  | 'ERR_USAGE'
  | 'ERR_LISTEN'
  | 'ERR_BAD_RECORDING'
  | 'ERR_NO_RECORDING'
  | 'ERR_ALREADY_RUNNING'
  | 'ERR_NOT_RUNNING'
  | 'ERR_JOB_FAILED';

/** A failure that its message explains in full, so it is shown without a stack trace. */
export class DuplicatorError extends Error {
  override readonly name: string = 'DuplicatorError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function usageError(message: string): DuplicatorError {
  return new DuplicatorError('ERR_USAGE', message);
}

export function messageOf(error: unknown): string {
  // A connection that was tried on several addresses fails with an empty message of its own.
  if (error instanceof AggregateError && error.message === '') return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function describeFileError(error: unknown): string {
  const causes: Record<string, string> = {
    ENOENT: 'no such file or folder',
    EISDIR: 'it is a folder',
    ENOTDIR: 'part of its path is not a folder',
    EACCES: 'permission denied',
  };
  return causes[codeOf(error) ?? ''] ?? messageOf(error);
}
