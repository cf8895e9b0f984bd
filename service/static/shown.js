// The job on show. An answer about any other, even a refusal, must not reach the page.

import { get, isActive } from "./api.js";
import { Silent } from "./dom.js";

const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

/** One showing of a job. To open the same job again is to make another. */
class ShownJob {
  constructor(id) {
    this.path = `jobs/${encodeURIComponent(id)}`;
    this.title = null;
    this.result = null; // until the match has succeeded
  }

  /** What `answer` gives or throws, unless another job is on show by then. */
  async ifShown(answer) {
    await Promise.allSettled([answer]);
    if (shown !== this) throw new Silent();
    return answer;
  }

  get(route) {
    return this.ifShown(get(this.path + route));
  }

  /** Yields the job or an analysis until it ends, and null in an outage, which the work outlasts. */
  async *follow(route) {
    for (let wait = 0; ; wait = 1) {
      const work = await this.get(`${route}?wait=${wait}`).catch((problem) => {
        if (!problem.transient) throw problem;
        return null;
      });
      yield work;
      if (work && !isActive(work)) return;
      await pause(work ? 100 : 2000);
    }
  }
}

export let shown = null;

/** Puts the job with this id on show, or none. */
export function setShown(id) {
  shown = id ? new ShownJob(id) : null;
}
