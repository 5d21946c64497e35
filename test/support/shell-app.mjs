// Runs its argument as a shell line for each request, with the path in $1. It prints the output, and answers `ok`.
import { spawn } from 'node:child_process';
import http from 'node:http';

http
  .createServer((request, response) => {
    const child = spawn('bash', ['-c', process.argv[2], '-', request.url], { stdio: ['ignore', 'inherit', 'inherit'] });
    child.on('exit', () => response.end('ok'));
  })
  .listen(process.env.PORT, '127.0.0.1');
