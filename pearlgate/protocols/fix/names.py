"""The names that FIX 4.2 gives its messages, tags and values."""


def table(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


MESSAGES = table("""
    0=Heartbeat 1=TestRequest 2=ResendRequest 3=Reject 4=SequenceReset 5=Logout 6=IOI
    7=Advertisement 8=ExecutionReport 9=OrderCancelReject A=Logon B=News C=Email D=NewOrderSingle
    E=NewOrderList F=OrderCancelRequest G=OrderCancelReplaceRequest H=OrderStatusRequest
    J=Allocation K=ListCancelRequest L=ListExecute M=ListStatusRequest N=ListStatus
    P=AllocationInstructionAck Q=DontKnowTrade R=QuoteRequest S=Quote T=SettlementInstructions
    V=MarketDataRequest W=MarketDataSnapshotFullRefresh X=MarketDataIncrementalRefresh
    Y=MarketDataRequestReject Z=QuoteCancel a=QuoteStatusRequest b=QuoteAcknowledgement
    c=SecurityDefinitionRequest d=SecurityDefinition e=SecurityStatusRequest f=SecurityStatus
    g=TradingSessionStatusRequest h=TradingSessionStatus i=MassQuote j=BusinessMessageReject
    k=BidRequest l=BidResponse m=ListStrikePrice
""")

_TAGS = table("""
    1=Account 2=AdvId 3=AdvRefID 4=AdvSide 5=AdvTransType 6=AvgPx 7=BeginSeqNo 8=BeginString
    9=BodyLength 10=CheckSum 11=ClOrdID 12=Commission 13=CommType 14=CumQty 15=Currency 16=EndSeqNo
    17=ExecID 18=ExecInst 19=ExecRefID 20=ExecTransType 21=HandlInst 22=IDSource 23=IOIid
    24=IOIOthSvc 25=IOIQltyInd 26=IOIRefID 27=IOIShares 28=IOITransType 29=LastCapacity 30=LastMkt
    31=LastPx 32=LastShares 33=LinesOfText 34=MsgSeqNum 35=MsgType 36=NewSeqNo 37=OrderID
    38=OrderQty 39=OrdStatus 40=OrdType 41=OrigClOrdID 42=OrigTime 43=PossDupFlag 44=Price
    45=RefSeqNum 46=RelatdSym 47=Rule80A 48=SecurityID 49=SenderCompID 50=SenderSubID 51=SendingDate
    52=SendingTime 53=Shares 54=Side 55=Symbol 56=TargetCompID 57=TargetSubID 58=Text 59=TimeInForce
    60=TransactTime 61=Urgency 62=ValidUntilTime 63=SettlmntTyp 64=FutSettDate 65=SymbolSfx
    66=ListID 67=ListSeqNo 68=TotNoOrders 69=ListExecInst 70=AllocID 71=AllocTransType 72=RefAllocID
    73=NoOrders 74=AvgPrxPrecision 75=TradeDate 76=ExecBroker 77=OpenClose 78=NoAllocs
    79=AllocAccount 80=AllocShares 81=ProcessCode 82=NoRpts 83=RptSeq 84=CxlQty 85=NoDlvyInst
    86=DlvyInst 87=AllocStatus 88=AllocRejCode 89=Signature 90=SecureDataLen 91=SecureData
    92=BrokerOfCredit 93=SignatureLength 94=EmailType 95=RawDataLength 96=RawData 97=PossResend
    98=EncryptMethod 99=StopPx 100=ExDestination 102=CxlRejReason 103=OrdRejReason 104=IOIQualifier
    105=WaveNo 106=Issuer 107=SecurityDesc 108=HeartBtInt 109=ClientID 110=MinQty 111=MaxFloor
    112=TestReqID 113=ReportToExch 114=LocateReqd 115=OnBehalfOfCompID 116=OnBehalfOfSubID
    117=QuoteID 118=NetMoney 119=SettlCurrAmt 120=SettlCurrency 121=ForexReq 122=OrigSendingTime
    123=GapFillFlag 124=NoExecs 125=CxlType 126=ExpireTime 127=DKReason 128=DeliverToCompID
    129=DeliverToSubID 130=IOINaturalFlag 131=QuoteReqID 132=BidPx 133=OfferPx 134=BidSize
    135=OfferSize 136=NoMiscFees 137=MiscFeeAmt 138=MiscFeeCurr 139=MiscFeeType 140=PrevClosePx
    141=ResetSeqNumFlag 142=SenderLocationID 143=TargetLocationID 144=OnBehalfOfLocationID
    145=DeliverToLocationID 146=NoRelatedSym 147=Subject 148=Headline 149=URLLink 150=ExecType
    151=LeavesQty 152=CashOrderQty 153=AllocAvgPx 154=AllocNetMoney 155=SettlCurrFxRate
    156=SettlCurrFxRateCalc 157=NumDaysInterest 158=AccruedInterestRate 159=AccruedInterestAmt
    160=SettlInstMode 161=AllocText 162=SettlInstID 163=SettlInstTransType 164=EmailThreadID
    165=SettlInstSource 166=SettlLocation 167=SecurityType 168=EffectiveTime 169=StandInstDbType
    170=StandInstDbName 171=StandInstDbID 172=SettlDeliveryType 173=SettlDepositoryCode
    174=SettlBrkrCode 175=SettlInstCode 176=SecuritySettlAgentName 177=SecuritySettlAgentCode
    178=SecuritySettlAgentAcctNum 179=SecuritySettlAgentAcctName 180=SecuritySettlAgentContactName
    181=SecuritySettlAgentContactPhone 182=CashSettlAgentName 183=CashSettlAgentCode
    184=CashSettlAgentAcctNum 185=CashSettlAgentAcctName 186=CashSettlAgentContactName
    187=CashSettlAgentContactPhone 188=BidSpotRate 189=BidForwardPoints 190=OfferSpotRate
    191=OfferForwardPoints 192=OrderQty2 193=FutSettDate2 194=LastSpotRate 195=LastForwardPoints
    196=AllocLinkID 197=AllocLinkType 198=SecondaryOrderID 199=NoIOIQualifiers 200=MaturityMonthYear
    201=PutOrCall 202=StrikePrice 203=CoveredOrUncovered 204=CustomerOrFirm 205=MaturityDay
    206=OptAttribute 207=SecurityExchange 208=NotifyBrokerOfCredit 209=AllocHandlInst 210=MaxShow
    211=PegDifference 212=XmlDataLen 213=XmlData 214=SettlInstRefID 215=NoRoutingIDs 216=RoutingType
    217=RoutingID 218=SpreadToBenchmark 219=Benchmark 223=CouponRate 231=ContractMultiplier
    262=MDReqID 263=SubscriptionRequestType 264=MarketDepth 265=MDUpdateType 266=AggregatedBook
    267=NoMDEntryTypes 268=NoMDEntries 269=MDEntryType 270=MDEntryPx 271=MDEntrySize 272=MDEntryDate
    273=MDEntryTime 274=TickDirection 275=MDMkt 276=QuoteCondition 277=TradeCondition 278=MDEntryID
    279=MDUpdateAction 280=MDEntryRefID 281=MDReqRejReason 282=MDEntryOriginator 283=LocationID
    284=DeskID 285=DeleteReason 286=OpenCloseSettleFlag 287=SellerDays 288=MDEntryBuyer
    289=MDEntrySeller 290=MDEntryPositionNo 291=FinancialStatus 292=CorporateAction 293=DefBidSize
    294=DefOfferSize 295=NoQuoteEntries 296=NoQuoteSets 297=QuoteStatus 298=QuoteCancelType
    299=QuoteEntryID 300=QuoteRejectReason 301=QuoteResponseLevel 302=QuoteSetID
    303=QuoteRequestType 304=TotQuoteEntries 305=UnderlyingIDSource 306=UnderlyingIssuer
    307=UnderlyingSecurityDesc 308=UnderlyingSecurityExchange 309=UnderlyingSecurityID
    310=UnderlyingSecurityType 311=UnderlyingSymbol 312=UnderlyingSymbolSfx
    313=UnderlyingMaturityMonthYear 314=UnderlyingMaturityDay 315=UnderlyingPutOrCall
    316=UnderlyingStrikePrice 317=UnderlyingOptAttribute 318=UnderlyingCurrency 319=RatioQty
    320=SecurityReqID 321=SecurityRequestType 322=SecurityResponseID 323=SecurityResponseType
    324=SecurityStatusReqID 325=UnsolicitedIndicator 326=SecurityTradingStatus 327=HaltReasonChar
    328=InViewOfCommon 329=DueToRelated 330=BuyVolume 331=SellVolume 332=HighPx 333=LowPx
    334=Adjustment 335=TradSesReqID 336=TradingSessionID 337=ContraTrader 338=TradSesMethod
    339=TradSesMode 340=TradSesStatus 341=TradSesStartTime 342=TradSesOpenTime
    343=TradSesPreCloseTime 344=TradSesCloseTime 345=TradSesEndTime 346=NumberOfOrders
    347=MessageEncoding 348=EncodedIssuerLen 349=EncodedIssuer 350=EncodedSecurityDescLen
    351=EncodedSecurityDesc 352=EncodedListExecInstLen 353=EncodedListExecInst 354=EncodedTextLen
    355=EncodedText 356=EncodedSubjectLen 357=EncodedSubject 358=EncodedHeadlineLen
    359=EncodedHeadline 360=EncodedAllocTextLen 361=EncodedAllocText 362=EncodedUnderlyingIssuerLen
    363=EncodedUnderlyingIssuer 364=EncodedUnderlyingSecurityDescLen
    365=EncodedUnderlyingSecurityDesc 366=AllocPrice 367=QuoteSetValidUntilTime
    368=QuoteEntryRejectReason 369=LastMsgSeqNumProcessed 370=OnBehalfOfSendingTime 371=RefTagID
    372=RefMsgType 373=SessionRejectReason 374=BidRequestTransType 375=ContraBroker 376=ComplianceID
    377=SolicitedFlag 378=ExecRestatementReason 379=BusinessRejectRefID 380=BusinessRejectReason
    381=GrossTradeAmt 382=NoContraBrokers 383=MaxMessageSize 384=NoMsgTypes 385=MsgDirection
    386=NoTradingSessions 387=TotalVolumeTraded 388=DiscretionInst 389=DiscretionOffset 390=BidID
    391=ClientBidID 392=ListName 393=TotalNumSecurities 394=BidType 395=NumTickets 396=SideValue1
    397=SideValue2 398=NoBidDescriptors 399=BidDescriptorType 400=BidDescriptor 401=SideValueInd
    402=LiquidityPctLow 403=LiquidityPctHigh 404=LiquidityValue 405=EFPTrackingError 406=FairValue
    407=OutsideIndexPct 408=ValueOfFutures 409=LiquidityIndType 410=WtAverageLiquidity
    411=ExchangeForPhysical 412=OutMainCntryUIndex 413=CrossPercent 414=ProgRptReqs
    415=ProgPeriodInterval 416=IncTaxInd 417=NumBidders 418=TradeType 419=BasisPxType
    420=NoBidComponents 421=Country 422=TotNoStrikes 423=PriceType 424=DayOrderQty 425=DayCumQty
    426=DayAvgPx 427=GTBookingInst 428=NoStrikes 429=ListStatusType 430=NetGrossInd
    431=ListOrderStatus 432=ExpireDate 433=ListExecInstType 434=CxlRejResponseTo
    435=UnderlyingCouponRate 436=UnderlyingContractMultiplier 437=ContraTradeQty 438=ContraTradeTime
    439=ClearingFirm 440=ClearingAccount 441=LiquidityNumSecurities 442=MultiLegReportingType
    443=StrikeTime 444=ListStatusText 445=EncodedListStatusTextLen 446=EncodedListStatusText
""")
TAGS = {int(tag): name for tag, name in _TAGS.items()}

_BOOLEANS = [43, 97, 113, 114, 121, 123, 130, 141, 208, 266, 325, 328, 329, 377, 411]
LISTS = {18, 276, 277}  # their values may be several, with spaces between

# Each tag is followed by its values.
_VALUES = """
4: B=buy S=sell T=trade X=cross
5: C=cancel N=new R=replace
13: 1=per_unit 2=percent 3=absolute
18: 0=stay_on_offer_side 1=not_held 2=work 3=go_along 4=over_the_day 5=held
    6=participate_do_not_initiate 7=strict_scale 8=try_to_scale 9=stay_on_bid_side A=no_cross
    B=ok_to_cross C=call_first D=percent_of_volume E=do_not_increase F=do_not_reduce G=all_or_none
    I=institutions_only L=last_peg M=mid_price_peg N=non_negotiable O=opening_peg P=market_peg
    R=primary_peg S=suspend T=fixed_peg_to_local_best_bid_or_offer_at_time_of_order
    U=customer_display_instruction V=netting W=peg_to_vwap
20: 0=new 1=cancel 2=correct 3=status
21: 1=automated_execution_no_intervention 2=automated_execution_intervention_ok 3=manual_order
22: 1=cusip 2=sedol 3=quik 4=isin_number 5=ric_code 6=iso_currency_code 7=iso_country_code
    8=exchange_symbol 9=consolidated_tape_association
25: H=high L=low M=medium
27: L=large M=medium S=small
28: C=cancel N=new R=replace
29: 1=agent 2=cross_as_agent 3=cross_as_principal 4=principal
39: 0=new 1=partially_filled 2=filled 3=done_for_day 4=canceled 5=replaced 6=pending_cancel
    7=stopped 8=rejected 9=suspended A=pending_new B=calculated C=expired D=accepted_for_bidding
    E=pending_replace
40: 1=market 2=limit 3=stop 4=stop_limit 5=market_on_close 6=with_or_without 7=limit_or_better
    8=limit_with_or_without 9=on_basis A=on_close B=limit_on_close C=forex_market
    D=previously_quoted E=previously_indicated F=forex_limit G=forex_swap H=forex_previously_quoted
    I=funari P=pegged
47: A=agency_single_order B=short_exempt_transaction_a_type C=proprietary_non_algo
    D=program_order_member E=short_exempt_transaction_for_principal
    F=short_exempt_transaction_w_type H=short_exempt_transaction_i_type I=individual_investor
    J=proprietary_algo K=agency_algo L=short_exempt_transaction_member_affiliated
    M=program_order_other_member N=agent_for_other_member O=proprietary_transaction_affiliated
    P=principal R=transaction_non_member S=specialist_trades T=transaction_unaffiliated_member
    U=agency_index_arb W=all_other_orders_as_agent_for_other_member
    X=short_exempt_transaction_member_not_affiliated Y=agency_non_algo
    Z=short_exempt_transaction_non_member
54: 1=buy 2=sell 3=buy_minus 4=sell_plus 5=sell_short 6=sell_short_exempt 7=undisclosed 8=cross
    9=cross_short
59: 0=day 1=good_till_cancel 2=at_the_opening 3=immediate_or_cancel 4=fill_or_kill
    5=good_till_crossing 6=good_till_date
61: 0=normal 1=flash 2=background
63: 0=regular 1=cash 2=next_day 3=t_plus2 4=t_plus3 5=t_plus4 6=future 7=when_and_if_issued
    8=sellers_option 9=t_plus5
71: 0=new 1=replace 2=cancel 3=preliminary 4=calculated 5=calculated_without_preliminary
77: C=close O=open
81: 0=regular 1=soft_dollar 2=step_in 3=step_out 4=soft_dollar_step_in 5=soft_dollar_step_out
    6=plan_sponsor
87: 0=accepted 1=block_level_reject 2=account_level_reject 3=received
88: 0=unknown_account 1=incorrect_quantity 2=incorrect_average_price
    3=unknown_executing_broker_mnemonic 4=commission_difference 5=unknown_order_id 6=unknown_list_id
    7=other_see_text
94: 0=new 1=reply 2=admin_reply
98: 0=none 1=pkcs 2=des 3=pkcsdes 4=pgpdes 5=pgpdesmd5 6=pem
102: 0=too_late_to_cancel 1=unknown_order 2=broker_credit 3=order_already_in_pending_status
103: 0=broker_credit 1=unknown_symbol 2=exchange_closed 3=order_exceeds_limit 4=too_late_to_enter
    5=unknown_order 6=duplicate_order 7=duplicate_of_a_verbally_communicated_order 8=stale_order
104: A=all_or_none C=at_the_close I=in_touch_with L=limit M=more_behind O=at_the_open
    P=taking_a_position Q=at_the_market R=ready_to_trade S=portfolio_shown T=through_the_day
    V=versus W=indication X=crossing_opportunity Y=at_the_midpoint Z=pre_open
127: A=unknown_symbol B=wrong_side C=quantity_exceeds_order D=no_matching_order
    E=price_exceeds_limit Z=other
139: 1=regulatory 2=tax 3=local_commission 4=exchange_fees 5=stamp 6=levy 7=other 8=markup
    9=consumption_tax
150: 0=new 1=partial_fill 2=fill 3=done_for_day 4=canceled 5=replaced 6=pending_cancel 7=stopped
    8=rejected 9=suspended A=pending_new B=calculated C=expired D=restated E=pending_replace
160: 0=default 1=standing_instructions_provided 2=specific_allocation_account_overriding
    3=specific_allocation_account_standing
163: C=cancel N=new R=replace
165: 1=broker_credit 2=institution
166: CED=cedel DTC=depository_trust_company EUR=euro_clear FED=federal_book_entry
    PNY=physical PTC=participant_trust_company
167: ?=wildcard BA=bankers_acceptance CB=convertible_bond CD=certificate_of_deposit
    CMO=collateralized_mortgage_obligation CORP=corporate_bond CP=commercial_paper
    CPP=corporate_private_placement CS=common_stock FHA=federal_housing_authority
    FHL=federal_home_loan FN=federal_national_mortgage_association FOR=foreign_exchange_contract
    FUT=future GN=government_national_mortgage_association GOVT=treasuries_agency_debenture
    IET=ioette_mortgage MF=mutual_fund MIO=mortgage_interest_only MPO=mortgage_principal_only
    MPP=mortgage_private_placement MPT=miscellaneous_pass_through MUNI=municipal_bond
    NONE=no_security_type OPT=option PS=preferred_stock RP=repurchase_agreement
    RVRP=reverse_repurchase_agreement SL=student_loan_marketing_association TD=time_deposit
    USTB=us_treasury_bill_old WAR=warrant ZOO=cats_tigers_and_lions
169: 0=other 1=dtcsid 2=thomson_alert 3=a_global_custodian
197: 0=fx_netting 1=fx_swap
201: 0=put 1=call
203: 0=covered 1=uncovered
204: 0=customer 1=firm
209: 1=match 2=forward 3=forward_and_match
216: 1=target_firm 2=target_list 3=block_firm 4=block_list
219: 1=curve 2=five_yr 3=old5 4=ten_yr 5=old10 6=thirty_yr 7=old30 8=three_molibor 9=six_molibor
263: 0=snapshot 1=snapshot_and_updates 2=disable_previous_snapshot
265: 0=full_refresh 1=incremental_refresh
269: 0=bid 1=offer 2=trade 3=index_value 4=opening_price 5=closing_price 6=settlement_price
    7=trading_session_high_price 8=trading_session_low_price 9=trading_session_vwap_price
274: 0=plus_tick 1=zero_plus_tick 2=minus_tick 3=zero_minus_tick
276: A=open B=closed C=exchange_best D=consolidated_best E=locked F=crossed G=depth H=fast_trading
    I=non_firm
277: A=cash B=average_price_trade C=cash_trade D=next_day E=opening F=intraday_trade_detail
    G=rule127_trade H=rule155_trade I=sold_last J=next_day_trade K=opened L=seller M=sold
    N=stopped_stock
279: 0=new 1=change 2=delete
281: 0=unknown_symbol 1=duplicate_md_req_id 2=insufficient_bandwidth 3=insufficient_permissions
    4=unsupported_subscription_request_type 5=unsupported_market_depth 6=unsupported_md_update_type
    7=unsupported_aggregated_book 8=unsupported_md_entry_type
285: 0=cancellation 1=error
286: 0=daily_open 1=session_open 2=delivery_settlement_entry
291: 1=bankrupt
292: A=ex_dividend B=ex_distribution C=ex_rights D=new E=ex_interest
297: 0=accepted 1=cancel_for_symbol 2=canceled_for_security_type 3=canceled_for_underlying
    4=canceled_all 5=rejected
298: 1=cancel_for_one_or_more_securities 2=cancel_for_security_type 3=cancel_for_underlying_security
    4=cancel_all_quotes
300: 1=unknown_symbol 2=exchange 3=quote_request_exceeds_limit 4=too_late_to_enter 5=unknown_quote
    6=duplicate_quote 7=invalid_bid 8=invalid_price 9=not_authorized_to_quote_security
301: 0=no_acknowledgement 1=acknowledge_only_negative_or_erroneous_quotes
    2=acknowledge_each_quote_message
303: 1=manual 2=automatic
321: 0=request_security_identity_and_specifications 1=request_security_identity_for_specifications
    2=request_list_security_types 3=request_list_securities
323: 1=accept_as_is 2=accept_with_revisions 3=list_of_security_types_returned_per_request
    4=list_of_securities_returned_per_request 5=reject_security_proposal
    6=cannot_match_selection_criteria
326: 1=opening_delay 10=market_on_close_imbalance_sell 12=no_market_imbalance
    13=no_market_on_close_imbalance 14=its_pre_opening 15=new_price_indication
    16=trade_dissemination_time 17=ready_to_trade 18=not_available_for_trading
    19=not_traded_on_this_market 2=trading_halt 20=unknown_or_invalid 3=resume 4=no_open
    5=price_indication 6=trading_range_indication 7=market_imbalance_buy 8=market_imbalance_sell
    9=market_on_close_imbalance_buy
327: D=news_dissemination E=order_influx I=order_imbalance M=additional_information P=news_pending
    X=equipment_changeover
334: 1=cancel 2=error 3=correction
338: 1=electronic 2=open_outcry 3=two_party
339: 1=testing 2=simulated 3=production
340: 1=halted 2=open 3=closed 4=pre_open 5=pre_close
347: EUC-JP=eucjp ISO-2022-JP=iso2022_jp Shift_JIS=shift_jis UTF-8=utf8
368: 1=unknown_symbol 2=exchange 3=quote_exceeds_limit 4=too_late_to_enter 5=unknown_quote
    6=duplicate_quote 7=invalid_bid_ask_spread 8=invalid_price 9=not_authorized_to_quote_security
373: 0=invalid_tag_number 1=required_tag_missing 10=sending_time_accuracy_problem
    11=invalid_msg_type 2=tag_not_defined_for_this_message_type 3=undefined_tag
    4=tag_specified_without_a_value 5=value_is_incorrect 6=incorrect_data_format_for_value
    7=decryption_problem 8=signature_problem 9=comp_id_problem
374: C=cancel N=new
378: 0=gt_corporate_action 1=gt_renewal 2=verbal_change 3=repricing_of_order 4=broker_option
    5=partial_decline_of_order_qty
380: 0=other 1=unknown_id 2=unknown_security 3=unsupported_message_type 4=application_not_available
    5=conditionally_required_field_missing
385: R=receive S=send
388: 0=related_to_displayed_price 1=related_to_market_price 2=related_to_primary_price
    3=related_to_local_primary_price 4=related_to_midpoint_price 5=related_to_last_trade_price
409: 1=five_day_moving_average 2=twenty_day_moving_average 3=normal_market_size 4=other
414: 1=buy_side_requests 2=sell_side_sends 3=real_time_execution_reports
416: 1=net 2=gross
418: A=agency G=vwap_guarantee J=guaranteed_close R=risk_trade
419: 2=closing_price_at_morning_session 3=closing_price 4=current_price 5=sq 6=vwap_through_a_day
    7=vwap_through_a_morning_session 8=vwap_through_an_afternoon_session 9=vwap_through_a_day_except
    A=vwap_through_a_morning_session_except B=vwap_through_an_afternoon_session_except C=strike
    D=open Z=others
423: 1=percentage 2=per_unit 3=fixed_amount
427: 0=book_out_all_trades_on_day_of_execution 1=accumulate_until_filled_or_expired
    2=accumulate_until_verbally_notified_otherwise
430: 1=net 2=gross
433: 1=immediate 2=wait_for_instruction
434: 1=order_cancel_request 2=order_cancel
442: 1=single_security 2=individual_leg_of_a_multi_leg_security 3=multi_leg_security
"""
VALUES = {
    int(tag): table(values)
    for tag, _, values in (
        line.partition(":") for line in _VALUES.replace("\n ", " ").strip().splitlines()
    )
}
VALUES |= {tag: {"N": "no", "Y": "yes"} for tag in _BOOLEANS}
VALUES[166]["ISO Country Code"] = "local_market_settle_location"  # as the standard lists it
