# Eight countries of the Human Mortality Database (mortality.org), whose files are not shipped:
#   mortbook build params/europe.yml --data FOLDER
# FOLDER holds CHE/Deaths_1x1.txt, CHE/Exposures_1x1.txt and so on.
format: 1
title: Mortality in eight European countries
countries:
  Denmark: {data: DNK}
  Estonia: {data: EST}
  Latvia: {data: LVA}
  Lithuania: {data: LTU}
  Netherlands: {data: NLD}
  Spain: {data: ESP}
  Sweden: {data: SWE}
  Switzerland: {data: CHE}
years: [1975, latest]
ages: [0, 95]
