Option Explicit
Option Private Module

' The user's own model: calculating it, its macro, and the cells that Link replaces.

Private Const LONGEST_WAIT As Double = 50 / 1440 ' in days

' By number, since a Mac's VBA may lack the names xlNoKey, xlCalculating and xlPending.
Private Const NO_KEY As Long = 0, CALCULATING As Long = 1, PENDING As Long = 2

' On manual, Calculate is F9, which takes in data tables. No key may cut it short. Pending is not waited for,
' since a circular reference leaves Excel so for ever.
Public Sub CalculateAll()
    Dim interrupt As Long, started As Date
    interrupt = InterruptWith(NO_KEY)
    Application.Calculate
    If CalculationIs(PENDING) Then Application.Calculate
    started = Now
    Do While CalculationIs(CALCULATING) And Now - started < LONGEST_WAIT
        DoEvents
    Loop
    InterruptWith interrupt
    If CalculationIs(CALCULATING) Then Err.Raise 5, , "Excel did not finish calculating."
End Sub

' Turning automatic calculation on calculates whatever has changed. F9 would take in every data table too.
Public Sub CalculateExceptTables()
    Dim mode As Long
    mode = Application.Calculation
    Application.Calculation = 2 ' xlCalculationSemiautomatic
    Application.Calculation = mode
End Sub

Private Function InterruptWith(ByVal key As Long) As Long
    Dim host As Object
    Set host = Application
    On Error Resume Next ' a Mac may lack it
    InterruptWith = host.CalculationInterruptKey
    host.CalculationInterruptKey = key
End Function

Private Function CalculationIs(ByVal state As Long) As Boolean
    Dim host As Object
    Set host = Application
    On Error Resume Next ' a Mac may lack it
    CalculationIs = (host.CalculationState = state)
End Function

' The workbook's name keeps any other workbook's macro from standing in.
Public Sub RunUsersMacro(book As Object, ByVal macro As String)
    Application.Run "'" & Replace(book.Name, "'", "''") & "'!" & macro
    Application.Calculation = xlCalculationManual ' which the macro may have changed
    CalculateAll
End Sub

Public Function UncalculatedSheets(book As Object) As String
    Dim page As Object, found As String
    For Each page In book.Worksheets
        If Not page.EnableCalculation Then found = found & vbTab & Escaped(page.Name)
    Next page
    UncalculatedSheets = Mid(found, 2)
End Function

' The first cell that cannot take a formula and be put back, and why.
Public Function ObstacleIn(target As Object) As String
    Dim cell As Object, reason As String
    For Each cell In target.Cells
        If cell.MergeCells Then reason = "merged"
        If cell.HasArray Or IsSpilled(cell) Then reason = "part of an array formula"
        If cell.NumberFormat = "@" Then reason = "formatted as text"
        If reason <> "" Then
            ObstacleIn = cell.Address & vbTab & reason
            Exit Function
        End If
    Next cell
End Function

Private Function IsSpilled(cell As Object) As Boolean
    On Error Resume Next ' nothing spills before Excel 2021
    IsSpilled = cell.HasSpill
End Function

' Formula would add an implicit intersection to a formula from Excel 2021 or later.
Private Function HasFormula2(cell As Object) As Boolean
    Dim text As String
    On Error GoTo lacking
    text = cell.Formula2
    HasFormula2 = True
lacking:
End Function

' As CellsOf, but a formula stands in place of its value.
Public Function ContentsOf(target As Object) As String
    Dim fields As Variant, cell As Object, index As Long, isNew As Boolean
    fields = Split(CellsOf(target, False), vbTab)
    isNew = HasFormula2(target.Cells(1, 1))
    For Each cell In target.Cells
        index = index + 1
        If cell.HasFormula Then
            If isNew Then fields(index) = Escaped(cell.Formula2) Else fields(index) = Escaped(cell.Formula)
        End If
    Next cell
    ContentsOf = Join(fields, vbTab)
End Function

' The row, the column and the text of each formula, counted from the block's first cell.
Public Function FormulasOf(target As Object) As String
    Dim texts As Variant, found() As String, down As Long, across As Long, count As Long
    If HasFormula2(target.Cells(1, 1)) Then texts = AsGrid(target.Formula2) Else texts = AsGrid(target.Formula)
    ReDim found(0 To UBound(texts, 1) * UBound(texts, 2))
    For down = 1 To UBound(texts, 1)
        For across = 1 To UBound(texts, 2)
            If Left(texts(down, across), 1) = "=" Then
                count = count + 1
                found(count) = vbTab & down & vbTab & across & vbTab & Escaped(texts(down, across))
            End If
        Next across
    Next down
    FormulasOf = Mid(Join(found, ""), 2)
End Function

' Each Table's name, sheet and rows of data, and its headings a line each.
Public Function TablesOf(book As Object) As String
    Dim page As Object, table As Object, column As Object, found As String
    For Each page In book.Worksheets
        For Each table In page.ListObjects
            If Not table.DataBodyRange Is Nothing Then
                found = found & vbTab & Escaped(table.Name) & vbTab & Escaped(page.Name) & vbTab & table.DataBodyRange.Address & vbTab
                For Each column In table.ListColumns
                    found = found & Escaped(Replace(column.Name, vbLf, " ") & vbLf)
                Next column
                found = found & vbTab & Flag(table.ShowHeaders) & vbTab & Flag(table.ShowTotals)
            End If
        Next table
    Next page
    TablesOf = Mid(found, 2)
End Function

' Returns what the setting was.
Private Function FillTablesIf(ByVal wanted As Boolean) As Boolean
    Dim host As Object
    Set host = Application
    On Error Resume Next ' a Mac may lack it, so Python checks the Table's other rows afterwards
    FillTablesIf = host.AutoCorrect.AutoFillFormulasInLists
    host.AutoCorrect.AutoFillFormulasInLists = wanted
End Function

' Excel would fill a Table's whole column with the first formula written into it.
Public Sub EnterCells(target As Object, given As Variant)
    Dim filled As Boolean, reason As String
    filled = FillTablesIf(False)
    On Error GoTo failed
    EnterEach target, given
    FillTablesIf filled
    Exit Sub
failed:
    reason = Err.Description
    FillTablesIf filled
    Err.Raise 1004, , reason
End Sub

' Gives a cell another formula. One that was entered with Ctrl+Shift+Enter keeps its braces and its range.
Public Sub Restate(cell As Object, ByVal formula As String)
    If cell.HasArray And Not IsSpilled(cell) Then
        cell.CurrentArray.FormulaArray = formula
    Else
        EnterCells cell, Array("", "", "", formula)
    End If
End Sub

' The reverse of ContentsOf. A dash leaves a cell as it is.
Private Sub EnterEach(target As Object, given As Variant)
    Dim cell As Object, index As Long, field As String, isNew As Boolean
    isNew = HasFormula2(target.Cells(1, 1))
    index = 2
    For Each cell In target.Cells
        index = index + 1
        field = given(index)
        Select Case Left(field, 1)
            Case "=": If isNew Then cell.Formula2 = field Else cell.Formula = field
            Case "n": cell.Value2 = Val(Mid(field, 2))
            Case "b": cell.Value2 = (field = "b1")
            Case "e": cell.Value = CVErr(CLng(Mid(field, 2)))
            Case "'": cell.Value = field
            Case "": cell.ClearContents
        End Select
    Next cell
End Sub
