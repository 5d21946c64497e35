import { revived, serveJobs } from '../thread.ts';
import { cleanBody } from './body.ts';
import type { Cleaned, CleaningJob } from './output.ts';

serveJobs(
  ({ request, response, cleaning }: CleaningJob): Cleaned => ({
    request: cleanBody(revived(request), cleaning),
    response: response && cleanBody(revived(response), cleaning),
  }),
);
