<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<!-- A button's id names its function in excel/macros.py. Its tag says what VBA does first: see Launch in vba/Buttons.bas. -->
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="ratescape_tab" label="Ratescape">
        <group id="start_group" label="Start">
          <menu id="new_menu" label="New workbook" size="large" imageMso="FileNew" screentip="New workbook" supertip="Start from one of four templates.">
            <button id="new_scenarios" label="Scenario workbook" tag="new" onAction="RatescapeButton" screentip="Scenario workbook" supertip="A Treasury curve and the settings, ready for Generate."/>
            <button id="new_workbench" label="Curve workbench" tag="new" onAction="RatescapeButton" screentip="Curve workbench" supertip="Every cell function in use on one curve."/>
            <button id="new_portable" label="Portable workbench" tag="new" onAction="RatescapeButton" screentip="Portable workbench" supertip="The same curve with the RS. functions, which need no add-in and work on a Mac and the web."/>
            <button id="new_annuity" label="Deferred annuity model" tag="new" onAction="RatescapeButton" screentip="Deferred annuity model" supertip="A small cash-flow model linked to the feed, ready for Run model."/>
          </menu>
          <button id="add_to_workbook" label="Add to this workbook" imageMso="SheetInsert" onAction="RatescapeButton" screentip="Add to this workbook" supertip="Put the Ratescape sheets into your own model. Your sheets are not touched. An older Ratescape workbook gains the newer settings."/>
          <button id="load_curve" label="Load curve" tag="table" imageMso="FileOpen" onAction="RatescapeButton" screentip="Load curve" supertip="Read the start curve from the selected cells, or else from a file: its latest, or the date set on RS Setup."/>
          <button id="check_curves" label="Check curves" imageMso="ReviewAcceptChange" onAction="RatescapeButton" screentip="Check curves" supertip="Select maturities and their rates first. Gives shape codes, forward checks, and par, spot and forward rates as values."/>
          <button id="portable_functions" label="Portable functions" imageMso="FunctionWizard" onAction="RatescapeButton" screentip="Portable functions" supertip="Store the RS. functions in this workbook, so that it calculates with no add-in, and offer to switch its RS_ formulas to them."/>
        </group>
        <group id="scenario_group" label="Scenarios">
          <button id="generate" label="Generate" size="large" imageMso="MacroPlay" onAction="RatescapeButton" screentip="Generate" supertip="Make the scenarios, the subset, the report and the feed from RS Setup."/>
          <button id="select_subset" label="Select subset" size="large" imageMso="Filter" onAction="RatescapeButton" screentip="Select subset" supertip="Choose the subset again from the scenarios on RS Scenarios."/>
          <button id="report" label="Report" imageMso="CreateReport" onAction="RatescapeButton" screentip="Report" supertip="Write RS Summary again, with the tolerances on RS Setup."/>
          <button id="import_scenarios" label="Import" tag="table" imageMso="ImportTextFile" onAction="RatescapeButton" screentip="Import" supertip="Read another generator's scenarios, from the selected cells or else a file, and choose a subset. For a folder, pick any one of its files."/>
          <menu id="export_menu" label="Export" imageMso="ExportTextFile" screentip="Export" supertip="Write the scenarios to a file.">
            <button id="export_set" label="Full set as a table" tag="save" onAction="RatescapeButton" screentip="Full set as a table" supertip="CSV, or xlsx or Parquet if the name ends so."/>
            <button id="export_subset" label="Subset as a table" tag="save" onAction="RatescapeButton" screentip="Subset as a table" supertip="CSV, or xlsx or Parquet if the name ends so."/>
            <button id="export_set_academy" label="Full set in the Academy's layout" tag="save" onAction="RatescapeButton" screentip="Full set in the Academy's layout" supertip="A folder of the name you give, with a file of par yields for each maturity."/>
            <button id="export_subset_academy" label="Subset in the Academy's layout" tag="save" onAction="RatescapeButton" screentip="Subset in the Academy's layout" supertip="A folder of the name you give, with a file of par yields for each maturity."/>
          </menu>
        </group>
        <group id="model_group" label="Your model">
          <button id="link" label="Link" size="large" imageMso="HyperlinkInsert" onAction="RatescapeButton" screentip="Link" supertip="Select your model's one flat rate, or its rates or factors. They get formulas that follow RS Feed, and what they held is kept."/>
          <button id="unlink" label="Unlink" imageMso="HyperlinkRemove" onAction="RatescapeButton" screentip="Unlink" supertip="Put back what linked cells held before."/>
          <button id="choose_outputs" label="Choose outputs" imageMso="NameDefine" onAction="RatescapeButton" screentip="Choose outputs" supertip="Select your model's result cells first. Run model collects them."/>
          <button id="policies" label="Policies" imageMso="TableInsert" onAction="RatescapeButton" screentip="Policies" supertip="For a model that projects one policy at a time: say where the policies are, and Run model sums over them all."/>
          <button id="run_model" label="Run model" size="large" imageMso="CalculateNow" onAction="RatescapeButton" screentip="Run model" supertip="Step RS Feed through its set, and collect your model's outputs on RS Results."/>
          <button id="find_tail" label="Find the tail" size="large" imageMso="FindDialog" onAction="RatescapeButton" screentip="Find the tail" supertip="For a slow model: get the full set's CTE 98 by running only the scenarios that matter, learning from each result."/>
        </group>
        <group id="history_group" label="History">
          <button id="calibrate" label="Calibrate" tag="history" imageMso="WhatIfAnalysisMenu" onAction="RatescapeButton" screentip="Calibrate" supertip="Fit the generators to a history of curves: the selected cells, or else a file."/>
          <button id="backtest" label="Backtest" tag="history" imageMso="Undo" onAction="RatescapeButton" screentip="Backtest" supertip="Test the generator on RS Setup against a history of curves: the selected cells, or else a file."/>
        </group>
        <group id="help_group" label="Help">
          <button id="explain_error" label="Explain error" imageMso="ErrorChecking" onAction="RatescapeExplain" screentip="Explain error" supertip="Say why the selected cell's Ratescape function gives an error."/>
          <button id="show_help" label="Help" tag="new" imageMso="Help" onAction="RatescapeButton" screentip="Help" supertip="Open a short guide to the buttons and cell functions in a new workbook."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
