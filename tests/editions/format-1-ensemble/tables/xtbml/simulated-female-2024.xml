<?xml version="1.0" encoding="utf-8"?>
<XTbML>
<ContentClassification>
<TableIdentity>0</TableIdentity>
<ProviderDomain></ProviderDomain>
<ProviderName>mortbook</ProviderName>
<TableReference>The recommended table of a mortbook edition</TableReference>
<ContentType tc="84">Population Mortality</ContentType>
<TableName>Simulated, female, 2024</TableName>
<TableDescription>Simulated, female, 2024. Best-estimate probabilities of death, without margins.</TableDescription>
<Comments>Data: ages 70&#8211;94, years 1999&#8211;2023. Model: ensemble. Reason: The study takes the ensemble, a blend of several models and fitting periods, so that the table does not rest on one model&#8217;s luck in one backtest.. Warnings: The recommended model, ensemble, fails a plausibility gate (smooth): for women, q at age 94 in 2123 is 23% off the mean of its neighbours. The recommended model, ensemble, has a backtest error 58% larger than that of naive. The difference is large, but not steady over the test years. The recommended model, ensemble, did worse in the backtest than assuming no improvement. The annuity value depends on the closure: the variant &#8220;Closed at 140&#8221; changes it by +11.2%.. Seed: 1. Table: ages 70&#8211;105, years 2024&#8211;2040. qx: the probability that a life aged exactly x on 1 January dies within the year; q = 1 &#8722; exp(&#8722;m). Intervals: 90%, from 100 simulated paths, without the chance of deaths. Valuation date: 1 January 2024. Annuity: 1 a year for life from age 88, paid yearly in advance, at 2% interest. Closure, female: Denuit&#8211;Goderniaux above age 94, fitted to ages 75&#8211;94, joined; q is 1 at 105. First order, annuity, female: m &#215; 0.936096, for one year's deaths among 10,000 lives aged 88&#8211;105, at 99% confidence. First order, death, female: m &#215; 1.068768, for one year's deaths among 10,000 lives aged 88&#8211;105, at 99% confidence. Closure, male: Denuit&#8211;Goderniaux above age 94, fitted to ages 75&#8211;94, joined; q is 1 at 105. First order, annuity, male: m &#215; 0.937860, for one year's deaths among 10,000 lives aged 88&#8211;105, at 99% confidence. First order, death, male: m &#215; 1.059976, for one year's deaths among 10,000 lives aged 88&#8211;105, at 99% confidence. Unisex table: 50% men among those alive at age 88 and below; above it the share follows the survivors</Comments>
<KeyWord>Population Mortality</KeyWord>
</ContentClassification>
<Table>
<MetaData>
<ScalingFactor>0</ScalingFactor>
<DataType tc="2">Floating Point</DataType>
<Nation tc="0">Simulated</Nation>
<TableDescription>Simulated, female, 2024</TableDescription>
<AxisDef id="Age">
<ScaleType tc="3">Age</ScaleType>
<AxisName>Age</AxisName>
<MinScaleValue>70</MinScaleValue>
<MaxScaleValue>105</MaxScaleValue>
<Increment>1</Increment>
</AxisDef>
</MetaData>
<Values>
<Axis>
<Y t="70">0.012559134</Y>
<Y t="71">0.01404499</Y>
<Y t="72">0.015735436</Y>
<Y t="73">0.01772374</Y>
<Y t="74">0.019901211</Y>
<Y t="75">0.022070541</Y>
<Y t="76">0.024457693</Y>
<Y t="77">0.027322239</Y>
<Y t="78">0.0306266</Y>
<Y t="79">0.03357179</Y>
<Y t="80">0.037137988</Y>
<Y t="81">0.04104553</Y>
<Y t="82">0.045756494</Y>
<Y t="83">0.050847718</Y>
<Y t="84">0.05653751</Y>
<Y t="85">0.063034497</Y>
<Y t="86">0.06920059</Y>
<Y t="87">0.076946323</Y>
<Y t="88">0.084738566</Y>
<Y t="89">0.093997909</Y>
<Y t="90">0.10413238</Y>
<Y t="91">0.11508999</Y>
<Y t="92">0.12714212</Y>
<Y t="93">0.14061447</Y>
<Y t="94">0.15562989</Y>
<Y t="95">0.23528905</Y>
<Y t="96">0.33329214</Y>
<Y t="97">0.44475486</Y>
<Y t="98">0.56214222</Y>
<Y t="99">0.67664235</Y>
<Y t="100">0.77986106</Y>
<Y t="101">0.86532247</Y>
<Y t="102">0.9293922</Y>
<Y t="103">0.97148919</Y>
<Y t="104">0.99369345</Y>
<Y t="105">1</Y>
</Axis>
</Values>
</Table>
</XTbML>
