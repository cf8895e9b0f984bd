program entirematch_report
    version 16
    syntax [using/] [,                             ///
        AUDience(name)                             ///
        ESTimator(name)                            ///
        SECtions(namelist)                         ///
        OMIT(namelist)                             ///
        TItle(string)                              ///
        TEMPlate(string)                           ///
        LABels(string asis)                        ///
        TREATMENTlabel(string)                     ///
        TREATEDlabel(string)                       ///
        CONTROLlabel(string)                       ///
        ARMs(string asis)                          ///
        EVENTs(string asis)                        ///
        UNITs(string asis)                         ///
        BETter(string)                             ///
        JOB(string)                                ///
        PREfix(name)                               ///
        REPLACE                                    ///
        URL(string)                                ///
        * ]
    entirematch_setup

    // The module reads these locals, and sets rc.
    python: import entirematch_commands
    python: entirematch_commands.report()
    if `rc' exit `rc'
end
