Option Explicit
Option Private Module

' Python sends a failure as the text "#2015 Why it failed", which becomes a real Excel error here.
' While Explain error calculates a cell, the reason at that cell's place in the result is kept.
Private Explaining As Boolean, ExplainedRow As Long, ExplainedColumn As Long, Reason As String
' When Python last failed to start, and why. Until that is half a minute old, no formula tries again.
Private FailedAt As Date, Failure As String

Public Function AskPython(ByVal functionName As String, ByVal arguments As Variant) As Variant
    #If Mac Then
        AskPython = WithErrors(AsBlock("#2042 The RS_ functions need Excel for Windows. Click Portable functions, which switches to ones that work here."))
    #Else
        AskPython = WithErrors(AsBlock(FromServer(functionName, arguments)))
    #End If
End Function

Private Function FromServer(ByVal functionName As String, ByVal arguments As Variant) As Variant
    Dim server As Object
    FromServer = Failure
    If Failure <> "" And Abs(DateDiff("s", FailedAt, Now)) < 30 Then Exit Function
    On Error GoTo notStarted
    Set server = XLPy()
    Failure = ""
    On Error GoTo noAnswer
    FromServer = server.CallUDF("udfs", functionName, arguments)
    Exit Function
notStarted:
    If InStr(Err.Description, "Could not create Python process") > 0 Then ' the DLL's words on any Windows
        Failure = "#2015 " & BLOCKED
    Else
        Failure = "#2015 " & Left(Split(Err.Description & vbLf, vbLf)(0), 200) & " "
        Failure = Failure & FailureOf("functions")
    End If
    FailedAt = Now
    FromServer = Failure
    Exit Function
noAnswer:
    FromServer = "#2015 Python did not answer. Quit Excel, and double-click the Install file in the Ratescape folder for the cure."
End Function

' Values go to Python in one trip. A range would be read back over COM.
Public Function ValuesOf(Optional ByVal argument As Variant) As Variant
    If IsMissing(argument) Then
        ValuesOf = Empty
    ElseIf Not IsObject(argument) Then
        ValuesOf = argument
    ElseIf argument.Areas.Count > 1 Then
        ValuesOf = CVErr(xlErrRef)
    Else
        ValuesOf = argument.Value2
    End If
End Function

' xlwings sends one cell as itself and one row as a plain list.
Private Function AsBlock(ByVal answer As Variant) As Variant
    Dim block() As Variant, across As Long, last As Long
    If Not IsArray(answer) Then answer = Array(answer)
    last = -1
    On Error Resume Next
    last = UBound(answer, 2)
    On Error GoTo 0
    If last >= 0 Then
        AsBlock = answer
        Exit Function
    End If
    ReDim block(0 To 0, 0 To UBound(answer))
    For across = 0 To UBound(answer)
        block(0, across) = answer(across)
    Next across
    AsBlock = block
End Function

Private Function IsFailure(ByVal item As Variant) As Boolean
    If VarType(item) = vbString Then IsFailure = (Left(item, 2) = "#2")
End Function

Private Function WithErrors(ByVal block As Variant) As Variant
    Dim down As Long, across As Long, keep As Boolean
    keep = Explaining And Reason = "" ' in nested calls, the first to fail has the real reason
    For down = 0 To UBound(block, 1)
        For across = 0 To UBound(block, 2)
            If IsFailure(block(down, across)) Then
                If keep And (Reason = "" Or (down = ExplainedRow And across = ExplainedColumn)) Then
                    Reason = Mid(block(down, across), 7)
                End If
                block(down, across) = CVErr(CLng(Mid(block(down, across), 2, 4)))
            End If
        Next across
    Next down
    If UBound(block, 1) = 0 And UBound(block, 2) = 0 Then
        WithErrors = block(0, 0)
    Else
        WithErrors = block
    End If
End Function

Public Sub RatescapeExplain(control As IRibbonControl)
    ExplainError
End Sub

' Calculates the cell again, so the reason is the present one even in a workbook just opened.
Public Sub ExplainError()
    Dim cell As Object, home As Object
    On Error Resume Next
    Set cell = ActiveCell
    If cell Is Nothing Then
        Tell "Select a cell that shows an error first."
        Exit Sub
    End If
    If Not IsError(cell.Value) Then
        Tell "The selected cell does not show an error."
        Exit Sub
    End If
    Set home = cell.SpillParent
    If home Is Nothing Then Set home = cell.CurrentArray
    If home Is Nothing Then Set home = cell
    If NeedsMending(home.Cells(1, 1)) Then
        If Ask("Excel has not connected this formula to your Ratescape add-in, as happens in a colleague's file. Enter this workbook's Ratescape formulas again?") Then MendFormulas ActiveWorkbook
        Exit Sub
    End If
    Reason = ""
    ExplainedRow = cell.Row - home.Row
    ExplainedColumn = cell.Column - home.Column
    Explaining = True
    home.Calculate
    Explaining = False
    On Error GoTo 0
    If Reason = "" Then Reason = OtherReason(CStr(cell.Value), home.Cells(1, 1).Formula)
    Tell Reason
End Sub

Private Function OtherReason(ByVal shown As String, ByVal formula As String) As String
    If InStr(shown, "2045") > 0 Then
        OtherReason = "The result needs more cells, and some of them are not empty. Clear the cells below and to the right."
    ElseIf InStr(UCase(formula), "RS_SCENARIO(") > 0 Then
        OtherReason = "In this workbook RS_Scenario names a cell on RS Feed. Type RS_SCENARIO_RATES for the function."
    Else
        OtherReason = "No Ratescape function failed in this cell. Check its spelling, or use Formulas > Trace Error to find the source."
    End If
End Function
