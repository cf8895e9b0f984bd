program entirematch_effects, rclass
    version 16
    syntax [varlist(default=none)] [if] [in] [,    ///
        ADJust(string)                             ///
        CLuster(varlist)                           ///
        EVENTValue(string asis)                    ///
        EVENT(string asis)                         ///
        HORizon(numlist max=1 >0)                  ///
        DURation(varname)                          ///
        ARM(string)                                ///
        BY(varname)                                ///
        Level(cilevel)                             ///
        GAMmas(numlist >=1)                        ///
        ALTernative(name)                          ///
        UNITs(string asis)                         ///
        BETter(string)                             ///
        ID(varname)                                ///
        PREfix(name)                               ///
        PLOT(string)                               ///
        REPORT(string)                             ///
        AUDience(name)                             ///
        REPLACE                                    ///
        URL(string)                                ///
        * ]
    entirematch_setup
    // novarlist: each outcome has its own missing values.
    marksample touse, novarlist
    tempname estimates effects sensitivity subgroups b V events cohorts contrasts curves

    // The module reads these locals, and sets rc, further_matrices and those that Post takes.
    python: import entirematch_commands
    python: entirematch_commands.effects()
    if `rc' exit `rc'

    return add
    return matrix estimates = `estimates'
    // Placebos alone leave no effect to return or post.
    if "`posted'" == "" {
        ereturn clear
        exit
    }
    foreach matrix of local further_matrices {
        return matrix `matrix' = ``matrix''
    }
    return matrix subgroups = `subgroups'
    return matrix effects = `effects'
    return matrix sensitivity = `sensitivity'
    Post "`posted'" `touse' `depvar' `N' `df' `estimator' `scale' `lower' `upper' `p' "`panel_matrices'" `events' `cohorts'
end

// A program fills r() or e(), never both.
program Post, eclass
    args posted touse depvar N df estimator scale lower upper p panel_matrices events cohorts
    ereturn post `posted', esample(`touse') depname(`depvar') obs(`N')
    if `df' < . ereturn scalar df_r = `df'
    ereturn scalar lower = `lower'
    ereturn scalar upper = `upper'
    ereturn scalar p = `p'
    foreach matrix of local panel_matrices {
        ereturn matrix `matrix' = ``matrix''
    }
    ereturn local estimator "`estimator'"
    ereturn local scale "`scale'"
    ereturn local cmd "entirematch_effects"
end
