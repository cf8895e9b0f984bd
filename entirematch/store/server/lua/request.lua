#!lua flags=allow-oom
count(1, 'http_requests', given.method, given.route, given.status)
observe(given.seconds, 'http_request_duration_seconds', given.route)
