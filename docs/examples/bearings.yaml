extends: common/england
title: Bearing surfaces

cohorts:
  linked:
    exclusions: &three_bearings
      Another bearing, or unknown: bearing NOT IN ('MoP', 'CoP', 'CoC')
    group: bearing
  proms:
    exclusions: *three_bearings
    group: bearing
    imputation:
      predictors: >
        bearing + (cementless + hybrid) * (age70 + male) + I(age70 ** 2) + asa1 + asa3
        + consultant + treatment_centre + comorbidities

blocks:
  revision:
    label: Yearly risk of revision
    fit:
      cohort: linked
      method: survival
      family: spline_hazard
      formula: revised ~ bearing + cementless + hybrid + decades + male + asa3
  utility_primary:
    label: Utility after the primary operation
    fit:
      cohort: proms
      method: ols
      standardise: true
      within: 1
      formula: >
        post_utility ~ bearing + cementless + hybrid + age70 + I(age70 ** 2) + male + asa1 + asa3
        + bmi_30_35 + bmi_over_35 + comorbidities + pre_utility + pre_ohs + pre_disability
  price:
    label: Prosthesis (£)
    published:
      citation: Made up for this example
      assumed: true
      keys: [bearing]
      table:
        - {bearing: MoP, value: 1500}
        - {bearing: CoP, value: 1800}
        - {bearing: CoC, value: 2200}

model:
  options:
    revision: [{risk: revision}]
  strategies:
    Metal on polyethylene: {bearing: MoP, fixation: cementless}
    Ceramic on polyethylene: {bearing: CoP, fixation: cementless}
    Ceramic on ceramic: {bearing: CoC, fixation: cementless}

decision:
  comparator: Metal on polyethylene
