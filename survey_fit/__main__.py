from survey_fit.cli import main

main()
