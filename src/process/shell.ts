export const SHELL = '/bin/bash';
