# A world without the features that the papers' methods do not allow for.
studies: [fixation, brands, resurfacing]
overrides:
  # With nothing to impute there is one matched sample, and no variance between several.
  fixation: {cohorts: {proms: {imputation: null, exclusions: {No reply: post_mobility IS NULL}}}}
  # The closed test often settles for a constant hazard, so here the true family is given.
  resurfacing: {blocks: {revision_bhr: {fit: {family: weibull}}}}
simulation:
  england:
    # `utility_revised` takes complete cases, so here a half fail to reply, at random.
    proms:
      non_response: {intercept: 0, age: 0, comorbidities: 0, deprivation: 0, asa_3: 0,
                     pre_index: 0, pre_ohs: 0, disability: 0, living_alone: 0}
      skipping: {intercept: -30}
    njr: {no_bmi: {intercept: -30}, absurd_bmi: 0}
    # `baseline_revision` takes HES's revisions for all of them, and one effect of age and of sex
    # for both ends of the bathtub.
    hes: {misses_revisions: 0, revision_without_side: 0, no_deprivation: 0}
    fixations:
      cemented: {early: &throughout {male: 0.3, age: -0.3, age_squared: 0}}
      cementless: {early: *throughout}
      hybrid: {early: *throughout}
    revisions:
      late: {scale: *throughout, shape: {age: 0}}
