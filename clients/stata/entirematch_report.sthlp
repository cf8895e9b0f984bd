{smcl}
{vieweralsosee "entirematch" "help entirematch"}{...}
{vieweralsosee "entirematch_effects" "help entirematch_effects"}{...}
{title:Title}

{phang}
{bf:entirematch_report} {hline 2} The report of a match and its effects


{title:Syntax}

{p 8 17 2}
{cmd:entirematch_report} [{cmd:using} {it:filename}] [{cmd:,} {it:options}]

{synoptset 26 tabbed}{...}
{synopthdr}
{synoptline}
{syntab:Content}
{synopt:{opt aud:ience(name)}}write it for the {cmd:analyst} (default) or the {cmd:client}{p_end}
{synopt:{opt est:imator(name)}}lead with {cmd:matched}, {cmd:adjusted}, {cmd:corrected} or, in a panel, {cmd:unmatched}{p_end}
{synopt:{opt sec:tions(names)}}the sections to show after the first page{p_end}
{synopt:{opt omit(names)}}sections to leave out{p_end}
{synopt:{opt ti:tle(string)}}default is the job's {opt name()}{p_end}
{synopt:{opt temp:late(filename)}}a {cmd:.docx} or {cmd:.dotx} file whose styles, header and footer a Word report takes{p_end}

{syntab:Labels}
{synopt:{opt lab:els(name text ...)}}what to call covariates and outcomes{p_end}
{synopt:{opt treatment:label(string)}}what to call the treatment{p_end}
{synopt:{opt treated:label(string)}}what to call the treated{p_end}
{synopt:{opt control:label(string)}}what to call the controls{p_end}
{synopt:{opt arm:s(value text ...)}}what to call each of several arms{p_end}
{synopt:{opt event:s(name text ...)}}the event that ends each time, as in {cmd:events(days "finding a job")}{p_end}
{synopt:{opt unit:s(name text ...)}}what outcomes are measured in{p_end}
{synopt:{opt bet:ter(name word ...)}}whether {cmd:higher} or {cmd:lower} is better{p_end}

{syntab:Job}
{synopt:{opt job(string)}}the job's id, as in {cmd:r(job)}; default is the match in the data{p_end}
{synopt:{opt pre:fix(name)}}the prefix given to {cmd:entirematch}; default {cmd:em_}{p_end}
{synopt:{opt replace}}overwrite the file{p_end}
{synopt:{opt url(string)}}the service{p_end}
{synoptline}
{p 4 6 2}
Any other option of a report is passed on to the service, as in {help entirematch}.


{title:Description}

{pstd}
{cmd:entirematch_report} reports a match, with each outcome as {help entirematch_effects} last analyzed it.
It runs no new match or analysis, and changes neither the data nor {cmd:e()}. It saves the report as {cmd:.html},
{cmd:.docx} or {cmd:.txt}, or its tables as {cmd:.xlsx}. Without {cmd:using}, it prints the report.

{pstd}
The sections are {cmd:outcomes}, {cmd:subgroups}, {cmd:effects}, {cmd:power}, {cmd:sample}, {cmd:balance},
{cmd:equivalence}, {cmd:design} and {cmd:methods}. The first page always has every failed check.

{pstd}
The report says that its estimator was chosen afterwards, unless {help entirematch} named it in {opt estimator()}.
Labels replace those that the variables had at the match or analysis, in this report only.


{title:Examples}

{phang}{cmd:. entirematch_report, sections(balance)}{p_end}
{phang}{cmd:. entirematch_report using client.docx, audience(client) omit(equivalence) template(firm.dotx)}{p_end}
{phang}{cmd:. entirematch_report using report.html, estimator(adjusted) labels(re78 "Earnings in 1978") replace}{p_end}
