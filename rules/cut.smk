# Long recordings with a whole text file each become utterances, before `prepare_data`.
CUT_STAGES = ["uncut_features", "cutter", "cut"] * bool(plan.uncut)

if plan.uncut:
    CUT_SETS = list(dict.fromkeys(["train", *plan.uncut]))
    SOURCES = {
        "data": {name: recipe.data[name] for name in CUT_SETS},
        "encoding": recipe.encoding,
        "allow_commands": recipe.allow_commands,
        "speaker_labels": recipe.speaker_labels,
    }
    TABLES_READ = [path for name in CUT_SETS for path in recipe.data[name]]

    rule make_uncut_mfcc:
        input:
            plan.prepared(TABLES_READ),
        output:
            layout.UNCUT_FEATURES,
            layout.UNCUT_FEATURES.with_suffix(".json"),
            log=layout.log("uncut_features"),
        log:
            layout.messages("uncut_features"),
        params:
            version=2,
            arguments=lambda w: arguments(sources=SOURCES),
            content=lambda w: plan.stamp(TABLES_READ),
            audio=lambda w: list(map(plan.audio_stamp, CUT_SETS)),
        threads: THREADS
        resources:
            **needs(mb=4000, minutes=120),
        shell:
            job("cut.features")

    rule train_cutter:
        """Monophones, from the cut clips if there are enough, or else from nothing."""
        input:
            layout.UNCUT_FEATURES,
            plan.prepared(plan.language_files),
        output:
            layout.CUTTER,
            layout.CUTTER_LEXICON,
            log=layout.log("cutter"),
        log:
            layout.messages("cutter"),
        params:
            version=2,
            arguments=lambda w: arguments(
                sources=SOURCES,
                languages=plan.languages,
                spelling=recipe.spelling,
                word_languages=recipe.word_languages,
            ),
            content=lambda w: plan.stamp([*plan.text_files, *plan.language_files]),
        threads: THREADS
        resources:
            **needs(mb=3000, minutes=60),
        shell:
            job("cut.train")

    rule cut_recordings:
        input:
            layout.UNCUT_FEATURES,
            layout.CUTTER,
            layout.CUTTER_LEXICON,
        output:
            layout.CUTS,
            layout.UNMATCHED,
            log=layout.log("cut"),
        log:
            layout.messages("cut"),
        params:
            version=2,
            arguments=lambda w: arguments(sources=SOURCES),
            content=lambda w: plan.stamp(plan.text_files),
        threads: THREADS
        resources:
            **needs(mb=3000, minutes=60),
        shell:
            job("cut.cut")
