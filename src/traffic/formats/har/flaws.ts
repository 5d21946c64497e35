/** What a tool can have lost of an entry, each as the reason that a user is given. */
export const FLAWS = {
  'request body missing': 'the file lacks the body, or the upload in it',
  'request file missing': "the body's _file is missing, or lies outside the HAR file's folder",
  'request body dropped':
    'no body was saved, as Safari saves none for a request that is redirected, and Polly.js no binary one',
  'request body changed':
    'the saved body is cut or changed, as Firefox cuts one at 1 MB, and Chrome damages a binary one',
  'answer body missing': 'the file lacks the body',
  'answer file missing': "the body's _file is missing, or lies outside the HAR file's folder",
  'answer body cut': 'the saved body is cut short, as Firefox cuts one at 1 MB',
} as const;

export type Flaw = keyof typeof FLAWS;
