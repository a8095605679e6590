Option Explicit
Option Private Module

' Formats, drop-downs and charts. excel/live_looks.py makes these steps.

Private Const CHART_PREFIX As String = "RS_Chart_"

Public Sub Dress(target As Object, given As Variant)
    Select Case given(0)
        Case "format": target.NumberFormat = given(3)
        Case "look": ApplyLook target, given
        Case "width": target.ColumnWidth = Val(given(3))
        Case "height": target.RowHeight = Val(given(3))
        Case "fold": Fold target.EntireRow
        Case "view": SetView target, given(3) = "1"
        Case "list": AddList target, given(3)
        Case "dim": DimWhile target, given(3)
        Case "no charts": DeleteCharts target.Worksheet
        Case "chart": AddChart target, given
        Case "series": AddSeries target, given
        Case "titles": AddTitles ChartNumbered(target, given(3)), given
        Case "x axis": SetAxis ChartNumbered(target, given(3)).Axes(xlCategory), given
        Case "print": PrintOnly target, given
        Case Else: Err.Raise 5, , "There is no step called " & given(0)
    End Select
End Sub

Private Sub ApplyLook(target As Object, given As Variant)
    If given(3) = "1" Then target.Font.Bold = True
    If given(4) <> "" Then target.Font.Size = Val(given(4))
    If given(5) <> "" Then target.Font.Color = CLng(given(5))
    If given(6) <> "" Then target.Interior.Color = CLng(given(6))
    If given(7) = "1" Then target.WrapText = True
    If given(8) <> "" Then target.HorizontalAlignment = CLng(given(8))
    If given(9) <> "" Then target.Borders.Color = CLng(given(9))
End Sub

Private Sub Fold(whole As Object)
    whole.Worksheet.Outline.SummaryRow = xlSummaryAbove
    whole.OutlineLevel = 2
    whole.Hidden = True
End Sub

' The target is the first cell that scrolls.
Private Sub SetView(target As Object, ByVal gridlines As Boolean)
    target.Worksheet.Parent.Activate
    target.Worksheet.Activate
    ActiveWindow.DisplayGridlines = gridlines
    If target.Row = 1 And target.Column = 1 Then Exit Sub
    ActiveWindow.FreezePanes = False
    ActiveWindow.ScrollRow = 1
    ActiveWindow.ScrollColumn = 1
    ActiveWindow.SplitRow = target.Row - 1
    ActiveWindow.SplitColumn = target.Column - 1
    ActiveWindow.FreezePanes = True
End Sub

' The sheet is scrolled to the target, and prints it one page wide. A page starts at each row that is given.
Private Sub PrintOnly(target As Object, given As Variant)
    Dim page As Object, index As Long
    Set page = target.Worksheet
    On Error Resume Next ' a hidden sheet cannot be scrolled, and PageSetup needs a printer
    Application.Goto target.Cells(1, 1), True
    page.PageSetup.PrintArea = target.Address
    page.PageSetup.Zoom = False
    page.PageSetup.FitToPagesWide = 1
    page.PageSetup.FitToPagesTall = False
    page.ResetAllPageBreaks
    For index = 3 To UBound(given)
        page.HPageBreaks.Add page.Cells(CLng(given(index)), target.Column)
    Next index
End Sub

' The source is a range, so no list separator is involved.
Private Sub AddList(target As Object, ByVal source As String)
    target.Validation.Delete
    target.Validation.Add Type:=xlValidateList, AlertStyle:=xlValidAlertStop, Formula1:=source
End Sub

Private Sub DimWhile(target As Object, ByVal test As String)
    Dim rule As Object
    Set rule = target.FormatConditions.Add(Type:=xlExpression, Formula1:=test)
    rule.Font.Color = RGB(166, 166, 166)
    rule.Interior.Color = RGB(255, 255, 255)
End Sub

' A file from version 0.1 has charts with Excel's own names, and their titles as alternative text.
Private Function IsOurs(holder As Object) As Boolean
    IsOurs = (Left(holder.Name, Len(CHART_PREFIX)) = CHART_PREFIX)
    If IsOurs Then Exit Function
    On Error Resume Next ' a chart of the user's may have no title that can be read
    If holder.Chart.HasTitle Then IsOurs = (holder.ShapeRange.AlternativeText = holder.Chart.ChartTitle.Text)
End Function

' A user's sheet may start with RS too. ratescape/base/our_sheets.py has the same list.
Public Function IsOurSheet(ByVal sheetName As String) As Boolean
    Dim ours As String
    ours = "/RS Setup/RS Tables/RS Scenarios/RS Subset/RS Summary/RS Run/RS Feed/RS Workings/RS Links/RS Kept/"
    ours = ours & "RS Results/RS Job/RS Cases/RS Movement/RS Check/RS Calibration/RS History/RS Backtest/"
    IsOurSheet = InStr(ours, "/" & sheetName & "/") > 0
End Function

Public Function ChartsOfOurs(page As Object) As Long
    Dim index As Long, found As Long
    If Not IsOurSheet(page.Name) Then Exit Function
    For index = 1 To page.ChartObjects.Count
        If IsOurs(page.ChartObjects(index)) Then found = found + 1
    Next index
    ChartsOfOurs = found
End Function

' From the last, since each deletion renumbers those after it.
Private Sub DeleteCharts(page As Object)
    Dim index As Long
    For index = page.ChartObjects.Count To 1 Step -1
        If IsOurs(page.ChartObjects(index)) Then page.ChartObjects(index).Delete
    Next index
End Sub

Private Function ChartNumbered(target As Object, ByVal number As String) As Object
    Set ChartNumbered = target.Worksheet.ChartObjects(CHART_PREFIX & number).Chart
End Function

Private Sub AddChart(corner As Object, given As Variant)
    Dim holder As Object, index As Long
    Set holder = corner.Worksheet.ChartObjects.Add(corner.Left, corner.Top, Val(given(4)), Val(given(5)))
    holder.Name = CHART_PREFIX & given(3)
    For index = holder.Chart.SeriesCollection.Count To 1 Step -1 ' Excel may have plotted the selection
        holder.Chart.SeriesCollection(index).Delete
    Next index
End Sub

Private Sub AddSeries(values As Object, given As Variant)
    Dim added As Object
    Set added = ChartNumbered(values, given(3)).SeriesCollection.NewSeries
    added.Values = values
    added.ChartType = CLng(given(6))
    added.XValues = values.Worksheet.Range(given(4))
    added.Name = given(5)
    If given(7) = "" Then
        added.Format.Fill.Visible = msoFalse
    ElseIf CLng(given(6)) = xlLine Or CLng(given(6)) = xlXYScatterLinesNoMarkers Then
        added.Format.Line.ForeColor.RGB = CLng(given(7))
        added.Format.Line.Weight = Val(given(8))
        If given(9) = "1" Then added.Format.Line.DashStyle = msoLineDash
    Else
        added.Format.Fill.ForeColor.RGB = CLng(given(7))
        If CLng(given(6)) = xlColumnClustered Or CLng(given(6)) = xlBarClustered Then added.InvertIfNegative = False
    End If
End Sub

' After the titles come the series to leave out of the legend, from the last.
Private Sub AddTitles(drawn As Object, given As Variant)
    Dim index As Long
    drawn.DisplayBlanksAs = xlNotPlotted
    drawn.HasTitle = True
    drawn.ChartTitle.Text = given(4)
    drawn.ChartTitle.Font.Size = 11
    NameAxis drawn.Axes(xlCategory), given(5)
    NameAxis drawn.Axes(xlValue), given(6)
    drawn.Axes(xlCategory).TickLabelPosition = xlTickLabelPositionLow
    drawn.Axes(xlValue).TickLabels.NumberFormat = given(7)
    drawn.HasLegend = (given(8) = "1")
    If given(8) <> "1" Then Exit Sub
    drawn.Legend.Position = xlLegendPositionBottom
    On Error Resume Next ' an entry that the legend has no room to show cannot be reached
    For index = 9 To UBound(given)
        drawn.Legend.LegendEntries(CLng(given(index))).Delete
    Next index
End Sub

Private Sub SetAxis(axis As Object, given As Variant)
    axis.MinimumScale = Val(given(4))
    axis.MaximumScale = Val(given(5))
    axis.TickLabels.NumberFormat = given(6)
End Sub

Private Sub NameAxis(axis As Object, ByVal title As String)
    If title = "" Then Exit Sub
    axis.HasTitle = True
    axis.AxisTitle.Text = title
End Sub
